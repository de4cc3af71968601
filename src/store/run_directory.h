// A run directory's memory of its format and of the settings that its results depend on. It lies in
// state/, beside the journals and checkpoints. Not collective.
#ifndef SCHWINGER_STORE_RUN_DIRECTORY_H
#define SCHWINGER_STORE_RUN_DIRECTORY_H

#include "settings/settings.h"
#include "store/paths.h"

// upgrade.h knows the earlier formats.
enum { RUN_FORMAT_VERSION = 3 };

// True if this program can read the directory, or if nothing has been run there.
bool run_directory_check_format(const char *directory, Error *error);

// Checks the format, and that the directory is not a study's if a single run is meant, or the
// reverse.
bool run_directory_check_kind(const char *directory, bool is_study, Error *error);
// Creates the directory or upgrades it if need be, and marks it with the present format.
bool run_directory_set_format(const char *directory, Error *error);

// A directory knows the files that an input names by their content, so they may move.
typedef struct {
    uint64_t start, rhs, matrix;
} FileChecksums;

// Checks the format, and that these settings agree with the directory's results. Changes nothing.
// If `checksums` is NULL, whatever depends on the content of a file is taken on trust.
bool run_directory_check(const Settings *settings, const FileChecksums *checksums, Error *error);

// Checks it, creates what is missing, and fixes the settings that this job is the first to use.
bool run_directory_prepare(const Settings *settings, const FileChecksums *checksums, Error *error);

// Adds the values that a directory has recorded, in the form of an Input's `recorded`. A run has
// those of its locks, and the paths of their files from its effective.par. A study has the keys
// with a lock that its jobs were given. True if the directory has a lock.
bool run_directory_recall(const char *directory, Text *recorded, Error *error);

// A folder of fields that the points of a study share outlasts any of them, so it keeps a copy of
// their lock of the fields. run_directory_prepare writes that. `points` is the study's folder of
// points.
void shared_fields_recall(const char *folder, const char *points, Text *recorded, Error *error);
bool shared_fields_check(const char *folder, const Settings *settings, Error *error);

// A job that was stopped before it could keep any work leaves a mark, until one of its task does.
Path no_progress_mark(const char *directory, Task task);

// Names a job by its start and its process. Later jobs sort later.
Phrase job_name(void);

#endif

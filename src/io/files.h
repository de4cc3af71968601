// Files and directories. A file appears whole or not at all: it is written under a temporary name,
// synced and renamed. Nothing here is collective, and every message names the file.
#ifndef SCHWINGER_IO_FILES_H
#define SCHWINGER_IO_FILES_H

#include "base/text.h"

#include <stdio.h>

// Users' paths are kept so short that what is appended to them always fits.
enum { MAX_USER_PATH = 1024, PATH_CAPACITY = 2 * MAX_USER_PATH };

typedef struct {
    char text[PATH_CAPACITY];
} Path;

Path path_of(const char *format, ...) PRINTF_LIKE(1);
// What follows the last slash.
const char *path_name(const char *path);
// The last dot of the name and what follows, or the empty end of the path.
const char *path_extension(const char *path);

// Records "cannot <action> <path>: <errno>" and is false.
bool fail_on_file(const char *action, const char *path, Error *error);

bool path_exists(const char *path);
// Against readers, as HDF5 locks what it writes. False where the file system has no locks.
bool file_is_locked(const char *path);
bool make_directories(const char *path, Error *error);

// Calls `visit` with each name in a directory, until it is false. A missing directory is empty.
bool visit_directory(const char *path, bool (*visit)(void *context, const char *name, Error *error),
                     void *context, Error *error);

// Opens a regular file that is not empty, and gives its size.
FILE *file_open(const char *path, int64_t *size, Error *error);
// Reads all of a file or pipe.
bool file_read(const char *path, size_t most_bytes, Text *content, Error *error);

// "host-pid": tells this process from any other that runs at the same time.
Path process_name(void);

// A hidden name beside `path` that no other process uses.
Path temporary_path(const char *path);
// Syncs a temporary file and gives it its name, or after a failure removes it.
bool file_commit(const char *temporary, const char *path, Error *error);
// Removes the temporary files that killed jobs have left in a directory.
void remove_abandoned_files(const char *directory);

// A file on its way to `path`.
typedef struct {
    FILE *stream;
    Path path, temporary;
} PendingFile;

bool pending_file_open(PendingFile *file, const char *path, Error *error);
void pending_file_write(PendingFile *file, const void *bytes, size_t count, Error *error);
// Commits it, unless `error` holds a failure.
bool pending_file_close(PendingFile *file, Error *error);

bool file_replace(const char *path, const Text *content, Error *error);
// Leaves a file that exists as it is, even if another process has only just made it.
bool file_create_once(const char *path, const Text *content, Error *error);

#endif

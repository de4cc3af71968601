// A study: an input with [vary], whose points are ordinary jobs in directories of their own.
//
//   STUDY/points/NAME/       a run directory for each point
//   STUDY/ensembles/NAME/    generated fields, to which the folder configs of its points links
//
// All functions that take a communicator are collective.
#ifndef SCHWINGER_RUN_STUDY_H
#define SCHWINGER_RUN_STUDY_H

#include "run/job.h"
#include "settings/vary.h"

// It points into itself, so it must not be copied.
typedef struct {
    Words arguments;
    Input input;
    Text content;  // of the input file
    Text recorded; // in the study's own directory
    Variation variation;
    Settings first; // of the first point, but with the study's own directory and task
} Study;

// Reads the input file that the first argument names, with the others as its overrides. An input
// without [vary] is a study of one point, which has the study's own directory. Release the study
// whether or not this succeeds.
bool study_read(Comm comm, Study *study, const Words *arguments, Error *error);
void study_release(Study *study);

static inline bool study_varies(const Study *study) {
    return study->variation.count > 0;
}

static inline const char *study_directory(const Study *study) {
    return study->first.run.directory.text;
}

// Such as "beta_1.5+restart_10". The order of the keys in the input does not change it.
Phrase point_name(const Point *point);
// Such as "gauge.beta = 1.5, solve.restart = 10".
Phrase point_title(const Point *point);

// The job of the point at this place in the study, which job_find_fields has yet to
// complete. Release the job whether or not this succeeds.
bool study_job(Comm comm, const Study *study, const Point *point, int place, Job *job,
               Error *error);
// The same with job_find_fields, and a check that the job agrees with the fields that it shares.
bool study_whole_job(Comm comm, const Study *study, const Point *point, int place, Job *job,
                     Error *error);
// Puts the point before the message of a failure in a study. True if there is no failure.
bool study_blame(const Point *point, Error *error);

// The name of the ensemble that a point shares with others.
Phrase point_ensemble(const Point *point, const Settings *settings);
// The folders of a point and of an ensemble with these names.
Path study_point_directory(const Study *study, const char *name);
Path study_ensemble_folder(const Study *study, const char *name);

// An input that asks for exactly this study.
void study_print_effective(Text *text, const Study *study);

#endif

// What a study's directory holds beside its points: the names of the varied keys, the values of
// each point, and the tables of all points merged. Not collective.
#ifndef SCHWINGER_RUN_STUDY_DIRECTORY_H
#define SCHWINGER_RUN_STUDY_DIRECTORY_H

#include "run/study.h"

// Checks that the directory is new or belongs to a study of the same keys, and that the study's
// other settings agree with all points in it, also those that this job does not name. Of
// these, it lists in `due`, unless that is NULL, those whose analysis the job must do again.
bool study_directory_check(const Study *study, StopCheck stop, Words *due, Error *error);
// Creates what is missing, and writes effective.par.
bool study_directory_prepare(const Study *study, Error *error);

// Enters a point in the directory, and links it to its ensemble.
bool study_directory_add_point(const Study *study, const Point *point, const Job *job,
                               Error *error);

// Writes points.csv and the merged tables, of the study's points and then of any others. False
// after a failure or a stop.
bool study_directory_merge(const Study *study, StopCheck stop, Error *error);

#endif

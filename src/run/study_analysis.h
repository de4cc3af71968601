// All points of a study have the same analysis, because their fits share one table. A job that
// changes a key of the analysis withdraws the fits of every point. It then makes them again, also
// for the points that it does not name, each from its own effective.par.
#ifndef SCHWINGER_RUN_STUDY_ANALYSIS_H
#define SCHWINGER_RUN_STUDY_ANALYSIS_H

#include "run/study.h"

// These are not collective.
// Whether the job's keys of the analysis differ from those that the directory has recorded.
bool analysis_has_changed(const Study *study, Error *error);
// Whether a point lacks its fits, or will once the change has been recorded.
bool analysis_is_due(const Study *study, const char *name, bool has_changed);
// Withdraws the fits of the points with these names if the keys have changed, and records the keys.
// Call it before the study's effective.par is replaced.
bool analysis_record(const Study *study, const Words *names, Error *error);

// Collective. Reads a point as its last job left it, but with the study's analysis, and to be run
// as this job is. Release it whether or not this succeeds.
bool earlier_point_read(Comm comm, const Study *study, const char *name, Study *point,
                        Error *error);

#endif

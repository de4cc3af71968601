// Runs all points of a study, or the one job of an input without [vary].
#ifndef SCHWINGER_RUN_RUN_STUDY_H
#define SCHWINGER_RUN_RUN_STUDY_H

#include "run/run.h"
#include "run/study.h"

// Collective. After a failure some rank holds its message, and the status means nothing.
ExitStatus run_study(Comm comm, const Study *study, Launch *launch, Error *error);

#endif

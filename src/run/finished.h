// A task that has finished its share of a study's point leaves a mark there, so that its later jobs
// need not open the point. The mark holds a fingerprint of what was asked for and of what the
// directory held, and counts only while both stay the same. Nothing here is collective.
#ifndef SCHWINGER_RUN_FINISHED_H
#define SCHWINGER_RUN_FINISHED_H

#include "run/run.h"
#include "run/study.h"

typedef struct {
    Path directory, path;
    uint64_t request; // the fingerprint of the point's keys and of the files that they name
} FinishedMark;

// Take it before the point runs, so that a file which appears meanwhile is not taken for done.
FinishedMark finished_mark(const Study *study, const Point *point);
// The status with which the point was finished, or EXIT_UNFINISHED.
ExitStatus finished_status(const FinishedMark *mark);
bool finished_note(const FinishedMark *mark, ExitStatus status, Error *error);

#endif

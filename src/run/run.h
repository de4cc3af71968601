// A job from start to end: plan, units of work, journals, tables, analysis.
#ifndef SCHWINGER_RUN_RUN_H
#define SCHWINGER_RUN_RUN_H

#include "run/job.h"

#include <math.h>

// These are the program's exit statuses.
typedef enum {
    EXIT_DONE = 0,
    EXIT_BAD_INPUT_OR_FILE = 1,
    EXIT_NOT_CONVERGED = 2,
    EXIT_UNFINISHED = 75,
} ExitStatus;

// What the jobs of one process share.
typedef struct {
    double started;    // in steady seconds
    Warnings warnings; // which the first job prints
    bool has_advanced; // some job has kept work, so the time limit need not wait any more
} Launch;

// In steady seconds, for a value of run.max_seconds.
static inline double launch_deadline(const Launch *launch, double max_seconds) {
    return max_seconds > 0 ? launch->started + max_seconds : INFINITY;
}

// Collective. After a failure all ranks hold its message.
ExitStatus run_job(Comm comm, const Job *job, Launch *launch, Error *error);
// Collective. Makes the checks with which run_job starts, and writes nothing.
bool run_check_job(Comm comm, const Job *job, Error *error);

#endif

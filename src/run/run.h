// A job from start to end: plan, units of work, journals, tables, analysis.
#ifndef SCHWINGER_RUN_RUN_H
#define SCHWINGER_RUN_RUN_H

#include "run/job.h"

// These are the program's exit statuses.
typedef enum {
    EXIT_DONE = 0,
    EXIT_BAD_INPUT_OR_FILE = 1,
    EXIT_NOT_CONVERGED = 2,
    EXIT_UNFINISHED = 75,
} ExitStatus;

// How the process was started.
typedef struct {
    double started;      // in steady seconds
    Error about_threads; // a warning
} Launch;

// Collective. After a failure all ranks hold its message.
ExitStatus run_job(MPI_Comm comm, const Job *job, const Launch *launch, Error *error);

#endif

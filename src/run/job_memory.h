// The memory that a job takes, beside that of the program and its libraries.
#ifndef SCHWINGER_RUN_JOB_MEMORY_H
#define SCHWINGER_RUN_JOB_MEMORY_H

#include "run/plan.h"

// In bytes.
typedef struct {
    double usual;       // on the fullest rank, as long as no solve falls back on another process
    double most;        // there, with every fall-back and the longest possible history
    double bookkeeping; // more on the job's first rank, for the index of results and the analysis
} JobMemory;

// For groups with this grid of ranks. Not collective.
bool job_memory(const Plan *plan, const int shape[2], JobMemory *memory, Error *error);

#endif

// A job: the settings, completed by what the headers of the files that they name say. All ranks
// hold the same, and it does not change once it has been read.
#ifndef SCHWINGER_RUN_JOB_H
#define SCHWINGER_RUN_JOB_H

#include "ensemble/ensemble.h"
#include "matrix_io/matrix_market.h"

// study.h makes one from an input. It must not move.
typedef struct {
    Settings settings;
    Ensemble ensemble;        // a matrix counts as one configuration
    MatrixSize matrix;        // if there is one
    int point;                // its place in a study, from 0
    bool has_other_ensembles; // its study varies a key of the fields
} Job;

// Collective. Completes the job by the headers of the gauge files or of the matrix, and gives it a
// seed if it has none.
bool job_find_fields(Comm comm, Job *job, Error *error);
void job_release(Job *job);

// Collective. The matrix of a job with [matrix], or its adjoint. It is an owner.
PlainOperator *job_matrix(Comm comm, const Job *job, Transposition op, Isa isa, Error *error);

// The grid of a group of so many ranks.
bool job_choose_grid(const Job *job, int ranks, int shape[2], Error *error);

// The share of the units that this job's task does. The shares move on by one task at each point of
// a study, so that the units which do not divide evenly do not always fall to the same task.
static inline Task job_share(const Job *job) {
    const Task task = job->settings.run.task;
    return (Task){(task.index + job->point) % task.count, task.count};
}

static inline const char *job_directory(const Job *job) {
    return job->settings.run.directory.text;
}

#endif

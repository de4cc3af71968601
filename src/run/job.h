// A job: the settings, completed by what the headers of the files that they name say. All ranks
// hold the same, and it does not change once it has been read.
#ifndef SCHWINGER_RUN_JOB_H
#define SCHWINGER_RUN_JOB_H

#include "ensemble/ensemble.h"
#include "io/matrix_market.h"

// The first line of effective.par, before the version.
#define EFFECTIVE_INPUT_TITLE "# The effective input of schwinger "

// study.h makes one from an input. It must not move.
typedef struct {
    Settings settings;
    Ensemble ensemble; // a matrix counts as one configuration
    MatrixSize matrix; // if there is one
} Job;

// Collective. Completes the job by the headers of the gauge files, or of the matrix.
bool job_find_fields(MPI_Comm comm, Job *job, Error *error);
void job_release(Job *job);

// Collective, as all nodes must have what the user asks for.
bool job_choose_isa(MPI_Comm comm, const Job *job, Isa *isa, Error *error);
// The grid of a group of so many ranks.
bool job_choose_grid(const Job *job, int ranks, int shape[2], Error *error);

static inline const char *job_directory(const Job *job) {
    return job->settings.run.directory.text;
}

#endif

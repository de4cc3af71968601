// A job: the settings, completed by what the files that they name say. All ranks hold the same.
#ifndef SCHWINGER_APP_JOB_H
#define SCHWINGER_APP_JOB_H

#include "app/field_list.h"

#include "io/matrix_market.h"
#include "settings/settings.h"

typedef struct {
    Settings settings;
    FieldList files;
    int64_t configurations;
    MatrixSize matrix;   // if there is one; it counts as one configuration
    int64_t start_sweep; // above 0 if the chain carries on from one of our files
    Error about_size;    // a warning, if the size is a guess
} Job;

// Collective. Reads an input file and its overrides. Release the job whether or not this succeeds.
bool job_read_input(MPI_Comm comm, Job *job, const char *input, int override_count,
                    char *const *overrides, Error *error);
// Collective. Looks at the headers of the gauge files, or of the matrix.
bool job_find_fields(MPI_Comm comm, Job *job, Error *error);
// Collective. Reads the start field and the right-hand side, if they are files, for their
// checksums.
bool job_read_named_files(MPI_Comm comm, Job *job, Error *error);
void job_release(Job *job);

// The settings as a run directory compares them: with files known by their content. A view.
Settings job_identity(const Job *job);

// The grid of a group of `ranks` ranks, and the memory of its fullest rank.
bool job_layout(const Job *job, int ranks, int shape[2], double *bytes, Error *error);

// Collective, as all nodes must have what the user asks for.
bool job_choose_isa(MPI_Comm comm, const Job *job, Isa *isa, Error *error);

// N of the Hain-Luest operator, or 0.
static inline int64_t job_grid(const Job *job) {
    return job->settings.matrix.source == MATRIX_HAIN_LUEST ? job->settings.matrix.size : 0;
}

static inline int64_t sweep_of_config(const Job *job, int64_t config) {
    const Settings *s = &job->settings;
    return job->start_sweep + s->gauge.thermalize + (config - 1) * s->gauge.separation;
}

// For the method at this place in solve.methods, with the solves that it will do on each field.
InverterOptions job_inverter_options(const Job *job, int method);

#endif

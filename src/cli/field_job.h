// What the commands info, convert and export share: their arguments, and a field that is read from
// a file. Functions that open something are collective.
#ifndef SCHWINGER_CLI_FIELD_JOB_H
#define SCHWINGER_CLI_FIELD_JOB_H

#include "cli/commands.h"
#include "gauge/landau.h"
#include "gauge_io/gauge_file.h"

typedef struct {
    const char *usage;
    int least_paths, most_paths;
    bool takes_force, takes_landau;
    bool takes_operator; // the keys that choose a Dirac operator, beside those for reading a field
} FieldSyntax;

// Set `comm`. The rest starts as 0.
typedef struct {
    Comm comm;
    Words paths;
    bool force, fixes_gauge;
    Settings settings;
    GaugeReader *reader;
    GaugeFileInfo info;
    Lattice *lattice;
    Gauge *gauge;
    Fourier *fourier; // once a field has been brought to Landau gauge
} FieldJob;

bool field_job_read_arguments(FieldJob *job, const Invocation *invocation,
                              const FieldSyntax *syntax, Error *error);

// Makes the lattice and the field, if there is also memory for so many more arrays of a field's
// size.
bool field_job_create_field(FieldJob *job, const int size[2], int more_arrays, Error *error);
// The same for the size of the first path's fields, which it opens.
bool field_job_open_input(FieldJob *job, int more_arrays, Error *error);
void field_job_release(FieldJob *job);

static inline const char *field_job_output(const FieldJob *job) {
    return job->paths.at[job->paths.count - 1];
}

// Not collective. Fails if writing there would replace a file that the user has not given up.
bool field_job_may_write(const FieldJob *job, const char *path, Error *error);
void field_job_warn(const FieldJob *job, const Warnings *warnings);

#endif

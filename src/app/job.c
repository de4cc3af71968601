#include "app/job.h"

#include "app/observation.h"
#include "base/memory.h"
#include "base/ranks.h"
#include "io/gauge_file.h"
#include "io/vector_file.h"

#include <inttypes.h>
#include <string.h>

// What people give in its place.
static bool check_is_input(const char *input, Error *error) {
    if (gauge_format_name(input, &(Error){0}) && !has_suffix(input, ".txt") &&
        !has_suffix(input, ".dat"))
        return FAIL(error, "%s is a configuration, not an input file; try 'schwinger info'", input);
    if (path_exists(path_of("%s/effective.par", input).text))
        return FAIL(error,
                    "this is a run directory; to carry on, give %s/effective.par run.directory=%s",
                    input, input);
    if (strcmp(input, "plot") == 0 && !path_exists(input))
        return FAIL(error, "there is no command plot; the plotter is schwinger-plot");
    return true;
}

bool job_read_input(MPI_Comm comm, Job *job, const char *input, int override_count,
                    char *const *overrides, Error *error) {
    *job = (Job){0};
    Text content = {0};
    if (is_root(comm) && check_is_input(input, error))
        file_read(input, MAX_INPUT_BYTES, &content, error);
    if (text_broadcast(comm, &content, error) &&
        settings_parse(&job->settings, input, &content, override_count, overrides, error))
        observations_check(&job->settings, error);
    free(content.data);
    return all_succeeded(comm, error);
}

void job_release(Job *job) {
    settings_release(&job->settings);
    field_list_release(&job->files);
}

static bool starts_from_file(const Settings *s) {
    return s->gauge.source == SOURCE_HEATBATH && s->gauge.start.kind == START_FILE;
}

static bool probe_start(MPI_Comm comm, Job *job, Error *error) {
    Settings *s = &job->settings;
    const char *path = s->gauge.start.file.path.text;
    GaugeFileInfo info = {0};
    if (is_root(comm) && gauge_file_probe(path, s->lattice.size, s->gauge.axes, &info, error) &&
        info.count > 1)
        error_set(error, "%s is a stack of fields; split it with 'schwinger convert'", path);
    if (!all_succeeded(comm, error))
        return settings_blame(s, &s->gauge.start, error);
    MPI_Bcast(&info, sizeof info, MPI_BYTE, 0, comm);
    memcpy(s->lattice.size, info.size, sizeof info.size);
    job->about_size = info.warning;
    job->start_sweep = info.provenance.known ? MINIMUM(info.provenance.sweep, UINT32_MAX) : 0;
    return true;
}

static bool probe_matrix(MPI_Comm comm, Job *job, Error *error) {
    Settings *s = &job->settings;
    job->configurations = 1;
    job->matrix = (MatrixSize){2 * s->matrix.size, 0};
    if (s->matrix.source != MATRIX_FILE)
        return true;
    matrix_market_probe(s->matrix.file.path.text, &job->matrix, error);
    if (!all_succeeded(comm, error))
        return settings_blame(s, &s->matrix.file, error);
    if (s->matrix.split == 0)
        s->matrix.split = job->matrix.rows / 2;
    if (s->matrix.split >= job->matrix.rows)
        error_set(error, "the matrix has %" PRId64 " rows, and the second block needs at least one",
                  job->matrix.rows);
    return settings_blame(s, &s->matrix.split, error);
}

bool job_find_fields(MPI_Comm comm, Job *job, Error *error) {
    Settings *s = &job->settings;
    if (has_matrix(s))
        return probe_matrix(comm, job, error);
    job->configurations = s->gauge.configurations;
    if (s->gauge.source == SOURCE_FILES) {
        if (!field_list_find(comm, &s->gauge.files, s->lattice.size, s->gauge.axes, &job->files,
                             error))
            return settings_blame(s, &s->gauge.files, error);
        job->configurations = job->files.count;
        job->about_size = job->files.warning;
    }
    if (starts_from_file(s) && !probe_start(comm, job, error))
        return false;
    if (s->gauge.source == SOURCE_HEATBATH &&
        sweep_of_config(job, job->configurations) > UINT32_MAX) {
        error_set(error, "the chain would be longer than the limit of 2^32 - 1 sweeps");
        return settings_blame(s, &s->gauge.configurations, error);
    }
    return settings_check_against_size(s, error);
}

static void read_start(Settings *s, const Lattice *lattice, Error *error) {
    NamedFile *file = &s->gauge.start.file;
    GaugeFileInfo info;
    Gauge *gauge = gauge_create(lattice, error);
    if (gauge && gauge_file_read(file->path.text, s->gauge.axes, 0, gauge, &info, error))
        gauge_checksum(gauge, &file->checksum, error);
    gauge_destroy(gauge);
    settings_blame(s, &s->gauge.start, error);
}

static void read_rhs(Settings *s, const Lattice *lattice, Error *error) {
    NamedFile *file = &s->solve.rhs.file;
    Vector *b = vectors_create(&lattice->spinors, DOUBLE, 1, error);
    if (b)
        vector_file_read(file->path.text, "/source", (VectorLayout){.lattice = lattice}, *b,
                         &file->checksum, error);
    free(b);
    settings_blame(s, &s->solve.rhs, error);
}

bool job_read_named_files(MPI_Comm comm, Job *job, Error *error) {
    Settings *s = &job->settings;
    const bool has_rhs = s->solve.masses.count > 0 && s->solve.rhs.kind == RHS_FILE;
    if (has_matrix(s) || (!starts_from_file(s) && !has_rhs))
        return true;
    Lattice *lattice = lattice_create(comm, s->lattice.size, NULL, isa_best(), error);
    if (lattice && starts_from_file(s))
        read_start(s, lattice, error);
    if (!error->failed && has_rhs)
        read_rhs(s, lattice, error);
    lattice_destroy(lattice);
    return !error->failed;
}

Settings job_identity(const Job *job) {
    Settings identity = job->settings;
    identity.gauge.start.file.prints_checksum = true;
    identity.solve.rhs.file.prints_checksum = true;
    identity.matrix.file.prints_checksum = true;
    return identity;
}

bool job_choose_isa(MPI_Comm comm, const Job *job, Isa *isa, Error *error) {
    const Settings *s = &job->settings;
    *isa = s->run.simd == SIMD_AUTO ? isa_best() : (Isa)(s->run.simd - 1);
    if (!isa_available(*isa))
        error_set(error, "this processor lacks %s; use auto, or at most %s", isa_name(*isa),
                  isa_name(isa_best()));
    return all_succeeded(comm, error) || settings_blame(s, &s->run.simd, error);
}

#include "app/job.h"

#include "base/memory.h"
#include "io/gauge_file.h"
#include "io/spinor_file.h"

#include <string.h>

bool job_read_input(MPI_Comm comm, Job *job, const char *input, int override_count,
                    char *const *overrides, Error *error) {
    *job = (Job){0};
    Text content = {0};
    if (is_root(comm) && gauge_format_name(input, &(Error){0}) && !has_suffix(input, ".txt") &&
        !has_suffix(input, ".dat"))
        error_set(error, "%s is a configuration, not an input file; try 'schwinger info'", input);
    else if (is_root(comm))
        file_read(input, MAX_INPUT_BYTES, &content, error);
    if (text_broadcast(comm, &content, error))
        settings_parse(&job->settings, input, &content, override_count, overrides, error);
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
    if (is_root(comm) && gauge_file_probe(path, s->lattice.size, &info, error) && info.count > 1)
        error_set(error, "%s is a stack of fields; split it with 'schwinger convert'", path);
    if (!all_succeeded(comm, error))
        return settings_blame(s, &s->gauge.start, error);
    MPI_Bcast(&info, sizeof info, MPI_BYTE, 0, comm);
    memcpy(s->lattice.size, info.size, sizeof info.size);
    job->start_sweep = info.provenance.known ? MINIMUM(info.provenance.sweep, UINT32_MAX) : 0;
    return true;
}

bool job_find_fields(MPI_Comm comm, Job *job, Error *error) {
    Settings *s = &job->settings;
    job->configurations = s->gauge.configurations;
    if (s->gauge.source == SOURCE_FILES) {
        if (!field_list_find(comm, &s->gauge.files, s->lattice.size, &job->files, error))
            return settings_blame(s, &s->gauge.files, error);
        job->configurations = job->files.count;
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
    if (gauge && gauge_file_read(file->path.text, 0, gauge, &info, error))
        gauge_checksum(gauge, &file->checksum, error);
    gauge_destroy(gauge);
    settings_blame(s, &s->gauge.start, error);
}

static void read_rhs(Settings *s, const Lattice *lattice, Error *error) {
    NamedFile *file = &s->solve.rhs.file;
    Vector *b = vectors_create(&lattice->spinors, DOUBLE, 1, error);
    if (b)
        spinor_file_read(file->path.text, "/source", lattice, *b, &file->checksum, error);
    free(b);
    settings_blame(s, &s->solve.rhs, error);
}

bool job_read_named_files(MPI_Comm comm, Job *job, Error *error) {
    Settings *s = &job->settings;
    const bool has_rhs = s->solve.masses.count > 0 && s->solve.rhs.kind == RHS_FILE;
    if (!starts_from_file(s) && !has_rhs)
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
    return identity;
}

static double bytes_on(const Job *job, const Lattice *lattice) {
    const Settings *s = &job->settings;
    const double spinor = (double)vector_bytes(&lattice->spinors, DOUBLE);
    const double angles = (double)gauge_bytes(lattice);
    // A file is written from one copy and verified in another.
    const double for_gauge_files = 2 * angles;
    if (s->solve.masses.count == 0)
        return angles + for_gauge_files;
    double bytes = angles + (double)hopping_bytes(lattice) + 2 * spinor;
    for (int method = 0; method < s->solve.methods.count; method++) {
        const InverterOptions options = settings_inverter_options(s, method);
        bytes += (double)inverter_bytes(lattice, &options);
    }
    if (s->solve.save_solutions)
        return bytes + 3 * spinor;
    return bytes + (job->configurations > 1 ? for_gauge_files : 0);
}

bool job_layout(const Job *job, int ranks, int shape[2], double *bytes, Error *error) {
    const Settings *s = &job->settings;
    memcpy(shape, s->lattice.ranks, sizeof s->lattice.ranks);
    if (!lattice_choose_grid(s->lattice.size, ranks, shape, error))
        return settings_blame(s, s->lattice.ranks, error);
    const Lattice fullest = lattice_outline(s->lattice.size, shape, 0);
    *bytes = bytes_on(job, &fullest);
    return true;
}

bool job_choose_isa(MPI_Comm comm, const Job *job, Isa *isa, Error *error) {
    const Settings *s = &job->settings;
    *isa = s->run.simd == SIMD_AUTO ? isa_best() : (Isa)(s->run.simd - 1);
    if (!isa_available(*isa))
        error_set(error, "this processor lacks %s; use auto, or at most %s", isa_name(*isa),
                  isa_name(isa_best()));
    return all_succeeded(comm, error) || settings_blame(s, &s->run.simd, error);
}

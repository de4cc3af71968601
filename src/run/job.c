#include "run/job.h"

#include "base/checksum.h"
#include "base/ranks.h"
#include "settings/reading.h"

#include <inttypes.h>

void job_release(Job *job) {
    settings_release(&job->settings);
    ensemble_release(&job->ensemble);
}

static bool probe_matrix(Comm comm, Job *job, Error *error) {
    Settings *s = &job->settings;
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

// Keys that have their default are left out, so that a new key changes no seed. How the fields are
// stored does not change them either.
static uint64_t seed_of_keys(const Settings *s, Error *error) {
    Text all = {0};
    for (const Key *key = keys; key < keys + key_count; key++)
        if (key_shapes_fields(key, s) && key != key_of(s, &s->gauge.per_file))
            print_unless_default(&all, key, s);
    text_is_whole(&all, error);
    const uint64_t seed = checksum_of_bytes(all.data, all.length) >> 24;
    free(all.data);
    return seed;
}

// Ensembles from one seed are correlated, also at different betas, so each gets its own. A chain
// that starts from a field of its own theory carries that field's chain on, and keeps its seed.
static bool choose_seed(Comm comm, Job *job, Error *error) {
    Settings *s = &job->settings;
    if (setting_was_given(s, &s->gauge.seed) || !(runs_chain(s) || s->gauge.source == SOURCE_EXACT))
        return true;
    const bool carries_on = job->ensemble.start_is_own && !job->has_other_ensembles;
    s->gauge.seed = carries_on ? job->ensemble.start_seed : seed_of_keys(s, error);
    return all_succeeded(comm, error);
}

bool job_find_fields(Comm comm, Job *job, Error *error) {
    Settings *s = &job->settings;
    if (has_matrix(s))
        return probe_matrix(comm, job, error);
    return ensemble_find(&job->ensemble, comm, s, error) && settings_check_against_size(s, error) &&
           choose_seed(comm, job, error);
}

PlainOperator *job_matrix(Comm comm, const Job *job, Transposition op, Isa isa, Error *error) {
    const Settings *s = &job->settings;
    if (s->matrix.source == MATRIX_HAIN_LUEST)
        return (PlainOperator *)hain_luest_create(comm, s->matrix.size, op, isa, error);
    return matrix_market_read(s->matrix.file.path.text, comm, s->matrix.split, op, isa, error);
}

bool job_choose_grid(const Job *job, int ranks, int shape[2], Error *error) {
    const Settings *s = &job->settings;
    shape[X] = has_matrix(s) ? 1 : s->lattice.ranks[X];
    shape[Y] = has_matrix(s) ? ranks : s->lattice.ranks[Y];
    return has_matrix(s) || lattice_choose_grid(s->lattice.size, ranks, shape, error) ||
           settings_blame(s, s->lattice.ranks, error);
}

#include "run/job.h"

#include "base/ranks.h"
#include "settings/reading.h"

#include <inttypes.h>
#include <string.h>

void job_release(Job *job) {
    settings_release(&job->settings);
    ensemble_release(&job->ensemble);
}

static bool probe_matrix(MPI_Comm comm, Job *job, Error *error) {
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

bool job_find_fields(MPI_Comm comm, Job *job, Error *error) {
    Settings *s = &job->settings;
    if (has_matrix(s))
        return probe_matrix(comm, job, error);
    return ensemble_find(&job->ensemble, comm, s, error) && settings_check_against_size(s, error);
}

bool job_choose_isa(MPI_Comm comm, const Job *job, Isa *isa, Error *error) {
    const Settings *s = &job->settings;
    *isa = s->run.simd == SIMD_AUTO ? isa_best() : (Isa)(s->run.simd - 1);
    if (!isa_available(*isa))
        error_set(error, "this processor lacks %s; use auto, or at most %s", isa_name(*isa),
                  isa_name(isa_best()));
    return all_succeeded(comm, error) || settings_blame(s, &s->run.simd, error);
}

bool job_choose_grid(const Job *job, int ranks, int shape[2], Error *error) {
    const Settings *s = &job->settings;
    shape[X] = has_matrix(s) ? 1 : s->lattice.ranks[X];
    shape[Y] = has_matrix(s) ? ranks : s->lattice.ranks[Y];
    return has_matrix(s) || lattice_choose_grid(s->lattice.size, ranks, shape, error) ||
           settings_blame(s, s->lattice.ranks, error);
}

// The right-hand side that solve.rhs asks for, on a lattice or for a matrix.
#include "hdf5/vector_file.h"
#include "run/worker.h"

bool read_source_file(const Settings *settings, VectorLayout layout, Vector b, uint64_t *checksum,
                      Error *error) {
    const char *path = settings->solve.rhs.file.path.text;
    if (layout.rows && !has_suffix(path, ".h5") && !has_suffix(path, ".hdf5"))
        return matrix_market_read_vector(path, layout.rows, b, checksum, error);
    return vector_file_read(path, "/source", layout, b, checksum, error);
}

static bool read_again(Worker *worker, Error *error) {
    const Settings *s = &worker->job->settings;
    uint64_t checksum;
    return read_source_file(s, worker->layout, worker->vectors[SOURCE], &checksum, error) &&
           (checksum == worker->checksums.rhs ||
            FAIL(error, "%s has changed since this job began", s->solve.rhs.file.path.text));
}

bool worker_make_source(Worker *worker, Error *error) {
    const Settings *s = &worker->job->settings;
    const Rhs *rhs = &s->solve.rhs;
    const Vector *v = worker->vectors;
    const BlockRows *rows = worker->layout.rows;
    const RandomStream stream = {s->gauge.seed, RANDOM_SOURCE, (uint32_t)worker->field.config, 0};
    if (worker->field.has_source)
        return true;
    switch ((RhsKind)rhs->kind) {
    case RHS_NONE: // the numerical ranges still need one
    case RHS_ONES:
        if (rows)
            rows_set_ones(rows, v[SOLUTION]);
        else
            spinor_set_ones(worker->lattice, v[SOLUTION], EVERY, EVERY, EVERY);
        operator_apply(worker->a, v[SOURCE], v[SOLUTION]);
        return true; // this one depends on the mass
    case RHS_POINT:
    case RHS_WALL:
        spinor_set_ones(worker->lattice, v[SOURCE], rhs->kind == RHS_WALL ? EVERY : rhs->x, rhs->y,
                        rhs->spin);
        break;
    case RHS_RANDOM:
        vector_set_random(worker->layout, v[SOURCE], stream);
        break;
    case RHS_FILE:
        read_again(worker, error);
        break;
    }
    return worker->field.has_source = !error->failed;
}

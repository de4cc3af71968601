// One solve of Q x = b or D x = b.
#include "app/solve_report.h"
#include "base/clock.h"
#include "io/vector_file.h"
#include "lattice/spinor.h"

enum { B, SOLUTION };

static bool read_rhs(Worker *worker, Error *error) {
    const NamedFile *file = &worker->job->settings.solve.rhs.file;
    uint64_t checksum;
    return vector_file_read(file->path.text, "/source", (VectorLayout){.lattice = worker->lattice},
                            worker->spinors[B], &checksum, error) &&
           (checksum == file->checksum ||
            FAIL(error, "%s has changed since this job began", file->path.text));
}

bool worker_make_rhs(Worker *worker, Error *error) {
    const Settings *s = &worker->job->settings;
    const Rhs *rhs = &s->solve.rhs;
    const Vector *v = worker->spinors;
    const bool is_current =
        rhs->kind == RHS_RANDOM
            ? worker->rhs_config == worker->config
            : rhs->kind != RHS_ONES && rhs->kind != RHS_NONE && worker->rhs_config != 0;
    if (is_current)
        return true;
    worker->rhs_config = worker->config;
    switch ((RhsKind)rhs->kind) {
    case RHS_NONE: // the pictures of the spectrum still need one
    case RHS_ONES:
        spinor_set_ones(worker->lattice, v[SOLUTION], EVERY, EVERY, EVERY);
        operator_apply(dirac_operator(worker->dirac, form_of(s)), v[B], v[SOLUTION]);
        break;
    case RHS_POINT:
    case RHS_WALL:
        spinor_set_ones(worker->lattice, v[B], rhs->kind == RHS_WALL ? EVERY : rhs->x, rhs->y,
                        rhs->spin);
        break;
    case RHS_RANDOM:
        spinor_set_random(
            worker->lattice, v[B],
            (RandomStream){s->gauge.seed, RANDOM_SOURCE, (uint32_t)worker->config, 0});
        break;
    case RHS_FILE:
        return read_rhs(worker, error);
    }
    return true;
}

bool solve_lattice_system(Worker *worker, const Step *step, Record *record, Error *error) {
    SolveReport report = solve_report_start(worker, record);
    if (!worker_operator(worker, step->key.mass, error))
        return false;
    // Making the source is no part of the solve's time.
    const double paused = steady_seconds();
    if (!worker_make_rhs(worker, error))
        return false;
    report.started += steady_seconds() - paused;
    const SolveRequest request = solve_report_request(&report);
    SolveResult result;
    Inverter *inverter = worker_inverter(worker, step->choice, error);
    if (!inverter ||
        !inverter_solve(inverter, worker->spinors[SOLUTION], worker->spinors[B], &request, &result,
                        error) ||
        !solve_report_end(&report, &result))
        return false;
    return solve_report_keep(&report, &result, worker->spinors[B], worker->spinors[SOLUTION],
                             inverter_choice(inverter), error);
}

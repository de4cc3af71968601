#include "app/measurement.h"

#include "base/clock.h"
#include "base/memory.h"
#include "lattice/spinor.h"

#include <inttypes.h>
#include <limits.h>

bool measurement_begin(Measurement *m, Worker *worker, Record *record, size_t sum_count,
                       Error *error) {
    *m = (Measurement){worker, record, &worker->job->settings, steady_seconds(),
                       .sum_count = sum_count};
    worker->rhs_config = 0;
    if (sum_count > INT_MAX)
        return FAIL(
            error,
            "%s would have more than the limit of 2^31 - 1 values; use fewer measure.momenta",
            record->outcome.key.name);
    m->sums = allocate(sum_count, sizeof *m->sums, error);
    m->field = scalar_field_create(worker->lattice, error);
    return m->sums && m->field && worker_operator(worker, record->outcome.key.mass, error);
}

bool measurement_solve(Measurement *m, Error *error) {
    Worker *worker = m->worker;
    const SolveRequest request = {m->settings->solve.tolerance, m->settings->solve.max_iterations,
                                  .stop = stop_check_of(worker->stop)};
    Inverter *inverter = worker_inverter(worker, 0, error);
    SolveResult result;
    if (!inverter || stop_is_due(worker->stop) ||
        !inverter_solve_form(inverter, FORM_D, worker->spinors[PSI], worker->spinors[B], &request,
                             &result, error) ||
        result.reason == STOP_INTERRUPTED)
        return false;
    m->solves++;
    m->total.iterations += result.iterations;
    m->total.residual = result.residual <= m->total.residual ? m->total.residual : result.residual;
    m->status = stop_reason_name(result.reason);
    m->record->outcome.failed = result.reason != STOP_CONVERGED;
    return true;
}

bool measurement_conclude(Measurement *m, bool going) {
    const UnitKey *key = &m->record->outcome.key;
    if (!going)
        return false;
    MPI_Allreduce(MPI_IN_PLACE, m->sums, (int)m->sum_count, MPI_DOUBLE, MPI_SUM, m->worker->comm);
    const double seconds = steady_seconds() - m->started;
    text_add(&m->record->rows[TABLE_MEASUREMENTS],
             "%" PRId64 ",%s,%s,%s,%s,%d,%" PRId64 ",%s,%.6g\n", key->config,
             numeral(key->mass).text, key->name, method_name(m->settings->solve.methods.at[0]),
             m->status, m->solves, m->total.iterations, numeral(m->total.residual).text, seconds);
    log_detail(m->worker->log,
               "config %" PRId64 ", m0 %s, %s: %d solves, %s, %" PRId64 " iterations, %.3g s",
               key->config, numeral(key->mass).text, key->name, m->solves, m->status,
               m->total.iterations, seconds);
    log_activity(m->worker->log, 1, "config %" PRId64 ", m0 %s, %s", key->config,
                 numeral(key->mass).text, key->name);
    return !m->record->outcome.failed;
}

bool measurement_end(Measurement *m, bool going) {
    free(m->sums);
    free(m->field);
    return going;
}

Column column_of(const Measurement *m, int source, int spin) {
    const Lattice *lattice = m->worker->lattice;
    const int x = (int)(fmod(source * 0.6180339887498949, 1) * lattice->size[X]);
    const int y = (int)((int64_t)source * lattice->size[Y] / m->settings->measure.sources);
    return (Column){m->worker->dirac, m->worker->spinors[PSI], {x, y}, spin};
}

bool solve_column(Measurement *m, Column column, Error *error) {
    spinor_set_ones(column.dirac->lattice, m->worker->spinors[B], column.source[X],
                    column.source[Y], column.component);
    return measurement_solve(m, error);
}

#include "run/steps.h"

#include "solvers/ranges.h"
#include "store/rows.h"

#include <inttypes.h>

// A field that this group has just made has its label, and need not be read.
static bool record_gauge(Worker *worker, int number, GaugeObservables *found, Error *error) {
    const Ensemble *ensemble = &worker->job->ensemble;
    const int64_t config = plan_unit_key(worker->plan, number).config;
    const FieldLabel *label = field_batch_label(&worker->reader.batch, config);
    Trajectories trajectories;
    if ((!label && !worker_take_field(worker, config, error)) ||
        !field_trajectories(&worker->reader, config, &trajectories, error))
        return false;
    *found = label ? (GaugeObservables){label->plaquette, label->charge}
                   : gauge_observables(worker->reader.gauge);
    Unit unit = unit_begin(worker, number);
    if (label)
        unit.outcome.checksum = label->checksum;
    Record *record = unit_record(&unit, false);
    add_gauge_row(record, *found);
    for (size_t i = 0; i < trajectories.count; i++)
        add_trajectory_row(record, &trajectories.at[i]);
    if (ensemble_is_imported(ensemble))
        add_file_row(record, ensemble->files.at[config - 1].path,
                     ensemble->files.at[config - 1].index);
    if (worker->journal)
        journal_add(worker->journal, record, error);
    return all_succeeded(worker->comm, error);
}

// Does the first unit, and those after it whose fields are in the same file.
static int measure_gauge(Worker *worker, const int *numbers, int count, Error *error) {
    const int64_t first = plan_unit_key(worker->plan, numbers[0]).config;
    const int64_t end = MAXIMUM(worker->reader.found_end, first + 1);
    int64_t last = first;
    GaugeObservables found = {0};
    int done = 0;
    while (done < count) {
        const int64_t config = plan_unit_key(worker->plan, numbers[done]).config;
        // Fields that were made before a stop are still recorded, but no more are read after one.
        const bool must_be_read = done > 0 && !field_batch_label(&worker->reader.batch, config);
        if (config >= end || (must_be_read && must_abandon(worker->stop)) ||
            !record_gauge(worker, numbers[done], &found, error))
            break;
        last = config;
        done++;
    }
    if (worker->journal)
        journal_flush(worker->journal, error);
    if (!all_succeeded(worker->comm, error))
        return 0;
    if (last == first)
        log_detail(worker->log, "config %" PRId64 ": plaquette %.8f, charge %" PRId64, last,
                   found.plaquette, found.charge);
    else
        log_detail(worker->log,
                   "configs %" PRId64 " to %" PRId64
                   ": the last has plaquette %.8f, charge %" PRId64,
                   first, last, found.plaquette, found.charge);
    log_activity(worker->log, 1, "config %" PRId64, last);
    return done;
}

// A checkpoint keeps the worker's two vectors, so they hold the iterates for the ranges' edges, and
// the right-hand side moves to a vector of its own. `unit` is NULL in a dry run.
static bool find_ranges(Worker *worker, Operator *adjoint, const Unit *unit, Measurement *m,
                        Error *error) {
    enum { B, NOISE, OWN_VECTORS };
    Vector *own = vectors_create(worker->a->space, DOUBLE, OWN_VECTORS, error);
    if (own && unit && worker_make_source(worker, error)) {
        vector_scale(own[B], 1, worker->vectors[SOURCE]);
        vector_set_random(worker->layout, own[NOISE],
                          (RandomStream){.purpose = RANDOM_TEST_VECTORS});
        worker->field.has_source = false;
        unit_resume(unit, m);
        for (int i = m->kept_vectors; i < VECTOR_COUNT; i++)
            vector_zero(worker->vectors[i]);
    }
    if (own && !error->failed) {
        const RangesProblem problem = {
            worker->a, worker->a->hermitian ? worker->a : adjoint, own[NOISE],
            own[B],    (int)worker->job->settings.solve.restart,   worker->stop};
        RangesProgress progress = {m->parts, m->steps, worker->vectors, &m->values};
        m->is_finished = ranges_find(&problem, &progress, error);
        m->parts = progress.parts;
        m->steps = progress.restarts;
        m->kept_vectors = VECTOR_COUNT;
    }
    free(own);
    return all_succeeded(worker->comm, error);
}

static bool find_ranges_with_adjoint(Worker *worker, const Unit *unit, Measurement *m,
                                     Error *error) {
    const Settings *s = &worker->job->settings;
    if (worker->dirac) {
        Operator *adjoint = dirac_adjoint_create(worker->dirac, form_of(s), error);
        if (adjoint)
            find_ranges(worker, adjoint, unit, m, error);
        dirac_adjoint_destroy(adjoint);
        return !error->failed;
    }
    BlockMatrix adjoint = {0};
    if (!unit ||
        block_matrix_load(&adjoint, worker->comm, s, ADJOINT, worker->a->space->isa, error))
        find_ranges(worker, unit ? &adjoint.plain->a : worker->a, unit, m, error);
    block_matrix_release(&adjoint);
    return !error->failed;
}

static bool ranges_unit(Unit *unit, Error *error) {
    Worker *worker = unit->worker;
    Measurement m = {0};
    if (!worker_prepare_operator(worker, error))
        return false;
    if (worker->dirac)
        dirac_set_mass(worker->dirac, unit->outcome.key.mass);
    log_activity(worker->log, 0, "numerical ranges");
    if (find_ranges_with_adjoint(worker, unit, &m, error) && m.is_finished) {
        const bool has_failed = operator_has_failed(worker->a);
        if (has_failed) {
            m.values.count = 0;
            log_line(worker->log, "%s: %s", unit_title(unit).text,
                     stop_reason_name(STOP_SINGULAR_KERNEL));
        }
        add_range_rows(unit_record(unit, has_failed), &m.values);
        unit_finish(unit, error);
    } else if (!error->failed) {
        unit_save(unit, &m, error);
    }
    free(m.values.at);
    return m.is_finished && !error->failed;
}

void step_count_workspace(Worker *worker, const Step *step, Error *error) {
    Measurement m = {0};
    const MeasureContext context = measure_context(worker);
    if (step->kind == STEP_RANGES)
        find_ranges_with_adjoint(worker, NULL, &m, error);
    else if (step->kind == STEP_OBSERVABLE && step->observable->has_workspace)
        step->observable->measure(&context, &m, 1, error);
    free(m.values.at);
}

int do_units(Worker *worker, const int *numbers, int count, Error *error) {
    const int64_t config = plan_unit_key(worker->plan, numbers[0]).config;
    if (worker->lattice && !field_writer_provide(&worker->writer, config, error))
        return 0;
    log_unit_begins(worker->log);
    if (plan_step(worker->plan, numbers[0])->kind == STEP_GAUGE)
        return measure_gauge(worker, numbers, count, error);
    if (!worker_take_field(worker, config, error))
        return 0;
    Unit first = unit_begin(worker, numbers[0]);
    if (first.step->kind == STEP_RANGES)
        return ranges_unit(&first, error) ? 1 : 0;
    if (first.step->kind == STEP_SOLVE)
        return solve_unit(&first, error) ? 1 : 0;
    Unit *units = allocate_together(worker->comm, (size_t)count, sizeof *units, error);
    for (int i = 0; units && i < count; i++)
        units[i] = unit_begin(worker, numbers[i]);
    const bool is_done = units && measure_units(units, count, error);
    free(units);
    return is_done ? count : 0;
}

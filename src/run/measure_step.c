// The step that measures one of measure.observables.
#include "base/clock.h"
#include "base/ranks.h"
#include "run/steps.h"
#include "store/rows.h"

#include <inttypes.h>

void record_measurement(Text *record, const Observable *observable, const MeasureOptions *options,
                        const Measurement *m) {
    if (m->values.count == 0 || (m->failure && !observable->has_values_if_failed))
        return;
    record_add_part(record, observable_table(observable).name, "", "");
    Shape shape;
    for (size_t place = 0, used = 0; observable_shape(observable, options, (int)place, &shape);
         place++, used += shape_size(&shape)) {
        if (shape.axes->length == ANY_LENGTH)
            shape.axes->length = (int)((m->values.count - used) / shape_size(&shape));
        if (used + shape_size(&shape) > m->values.count)
            break;
        if (place > 0 && (int)place == observable->arrays_in_table)
            record_add_part(record, observable->name, "", "");
        record_add_array(record, &shape, m->values.at + used);
    }
}

static bool finish(const Unit *unit, const MeasureContext *context, const Measurement *m,
                   Error *error) {
    const Worker *worker = unit->worker;
    const Observable *observable = unit->step->observable;
    const Phrase title = unit_title(unit);
    Text *record = unit_record(unit, m->failure);
    record_measurement(record, observable, &context->options, m);
    if (observable->solves) {
        const double cost[] = {
            (double)m->solves, (double)m->iterations, m->worst_residual, m->seconds,
            m->has_turned_to_auto ? NO_PRECONDITIONER : worker->measurer.solving.preconditioner};
        record_add_part(record, measurements_table.name,
                        m->has_turned_to_auto ? "auto" : worker->measurer.solving.method,
                        measurement_status(m));
        record_add_rows(record, COUNT_OF(cost), COUNT_OF(cost), cost);
        log_detail(worker->log, "%s: %" PRId64 " solves, %s, %" PRId64 " iterations, %.3g s%s",
                   title.text, m->solves, measurement_status(m), m->iterations, m->seconds,
                   m->has_turned_to_auto ? "; the method failed, and auto took over" : "");
    } else if (m->failure) {
        log_line(worker->log, "%s: %s", title.text, m->failure);
    }
    if (observable->explain) {
        Text lines = {0};
        observable->explain(context, m, &lines);
        log_detail(worker->log, "%s", text_string(&lines));
        free(lines.data);
    }
    log_activity(worker->log, 1, "%s", title.text);
    return unit_finish(unit, error);
}

// The user's equation, for an observable that needs it. `unit` is NULL in a dry run. The right-hand
// side moves out of the worker's two vectors, because a checkpoint is loaded into those.
static Equation *equation_create(Worker *worker, const Unit *unit, Error *error) {
    const Settings *s = &worker->job->settings;
    const Space *space = worker->a->space;
    Equation *equation = owner_create(space->comm, sizeof *equation, error);
    if (!equation)
        return NULL;
    Operator *adjoint = worker->a;
    PlainOperator *matrix = NULL;
    if (worker->dirac && unit)
        dirac_set_mass(worker->dirac, unit->outcome.key.mass);
    if (worker->dirac)
        adjoint =
            owner_adopt(equation, dirac_adjoint_create(worker->dirac, form_of(s), error), error);
    else if (unit)
        matrix = owner_adopt(
            equation, job_matrix(worker->comm, worker->job, ADJOINT, space->isa, error), error);
    if (matrix)
        adjoint = &matrix->a;
    const Vector *vectors = owner_keep(equation, vectors_create(space, DOUBLE, 2, error), error);
    if (vectors)
        *equation = (Equation){worker->a, worker->a->hermitian ? worker->a : adjoint, vectors[0],
                               vectors[1], (int)s->solve.restart};
    if (vectors && unit && worker_make_source(worker, error)) {
        vector_scale(equation->b, 1, worker->vectors[SOURCE]);
        vector_set_random(worker->layout, equation->noise,
                          (RandomStream){.purpose = RANDOM_TEST_VECTORS});
        log_activity(worker->log, 0, "%s", unit_title(unit).text);
    }
    return owner_finish(equation, error);
}

void step_count_workspace(Worker *worker, const Step *step, Error *error) {
    const Observable *observable = step->observable;
    if (!observable || !observable->has_workspace)
        return;
    Measurement m = {0};
    Equation *equation = observable->needs_equation ? equation_create(worker, NULL, error) : NULL;
    MeasureContext context = worker->measurer.context;
    context.equation = equation;
    if (!error->failed)
        observable->measure(&context, &m, error);
    owner_destroy(equation);
    free(m.values.at);
}

typedef struct {
    Unit *units;
    const Measurement *each;
} Span;

static bool is_saved_lately(const Unit *unit) {
    const Worker *worker = unit->worker;
    return all_agree(worker->comm,
                     steady_seconds() - unit->saved < worker->job->settings.run.checkpoint_seconds);
}

// A kill then loses only the sources of the last run.checkpoint_seconds.
static bool save_if_due(void *listener, const Measurement *m, Error *error) {
    const Span *span = listener;
    Unit *unit = &span->units[m - span->each];
    const Worker *worker = unit->worker;
    if (log_wants_activity(worker->log))
        log_activity(worker->log, 0, "%s, %" PRId64 " solve%s", unit_title(unit).text, m->solves,
                     m->solves == 1 ? "" : "s");
    return is_saved_lately(unit) || unit_save(unit, m, error);
}

static bool save_vectors(void *listener, Measurement *m, const Vector *vectors, int count,
                         bool only_if_due, Error *error) {
    const Span *span = listener;
    Unit *unit = &span->units[m - span->each];
    if (log_wants_activity(unit->worker->log))
        log_activity(unit->worker->log, 0, "%s", unit_title(unit).text);
    return (only_if_due && is_saved_lately(unit)) ||
           unit_save_vectors(unit, m, vectors, count, error);
}

static bool load_vectors(void *listener, const Measurement *m, const Vector *vectors, int count) {
    const Span *span = listener;
    return unit_resume_vectors(&span->units[m - span->each], m, vectors, count);
}

static bool measure_and_store(Unit *units, Measurement *each, int count, const Equation *equation,
                              Error *error) {
    Worker *worker = units->worker;
    worker->field.has_source &= !units->step->observable->has_fermions;
    // The vectors can only be those of one measurement, so they are the first one's.
    for (int i = count - 1; i >= 0; i--) {
        unit_resume(&units[i], &each[i]);
        each[i].kept_vectors *= i == 0;
    }
    MeasureContext context = worker->measurer.context;
    context.equation = equation;
    context.further_masses = count - 1;
    context.after_part = save_if_due;
    context.save_vectors = save_vectors;
    context.load_vectors = load_vectors;
    context.listener = &(Span){units, each};
    units->step->observable->measure(&context, each, error);
    int done = 0;
    while (done < count && all_succeeded(worker->comm, error) && each[done].is_finished &&
           finish(&units[done], &context, &each[done], error))
        done++;
    if (done < count && !error->failed)
        unit_save(&units[done], &each[done], error);
    return done == count;
}

bool measure_units(Unit *units, int count, Error *error) {
    Worker *worker = units->worker;
    const Observable *observable = units->step->observable;
    Equation *equation = NULL;
    Measurement *each = allocate_together(worker->comm, (size_t)count, sizeof *each, error);
    const bool is_done =
        each && (!observable->has_fermions || worker_prepare_operator(worker, error)) &&
        (!worker->lattice || measurer_prepare(&worker->measurer, observable, error)) &&
        (!observable->needs_equation || (equation = equation_create(worker, units, error))) &&
        measure_and_store(units, each, count, equation, error);
    for (int i = 0; each && i < count; i++)
        free(each[i].values.at);
    free(each);
    owner_destroy(equation);
    return is_done;
}

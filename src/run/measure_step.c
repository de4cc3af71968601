// The step that measures one of measure.observables.
#include "base/clock.h"
#include "base/ranks.h"
#include "run/steps.h"
#include "store/rows.h"

#include <inttypes.h>

MeasureContext measure_context(Worker *worker) {
    return (MeasureContext){settings_measure_options(&worker->job->settings),
                            worker->reader.gauge,
                            (uint32_t)worker->field.config,
                            worker->stop,
                            worker->dirac,
                            worker->vectors,
                            worker->inverters[0],
                            .work = &worker->for_observables};
}

static void log_spectrum(const Worker *worker, const Measurement *m) {
    const RealList *masses = &worker->job->settings.solve.masses;
    const double alpha_min = m->values.at[EDGE_ALPHA_MIN];
    const double lambda_min = m->values.at[EDGE_LAMBDA_MIN];
    log_detail(worker->log, "config %" PRId64 ": alpha_min %.9f, lambda_min %.9f",
               worker->field.config, alpha_min, lambda_min);
    for (int i = 0; !m->failure && i < masses->count; i++) {
        const double mass = masses->at[i];
        const Path start =
            path_of("config %" PRId64 ", m0 %s", worker->field.config, numeral(mass).text);
        // D is m0 + weight * D_0. The weight is 1, or 1 - m0 / 2 for overlap fermions.
        const double weight = 1 / action_propagator(worker->dirac->action, mass).scale;
        if (weight <= 0)
            continue;
        if (mass > -weight * alpha_min)
            log_detail(worker->log, "%s: W^2(Q) has a gap of +-%.4g, so QFOM has its guarantee",
                       start.text, mass + weight * alpha_min);
        else if (mass > -weight * lambda_min)
            log_detail(worker->log, "%s: below -alpha_min, so QFOM has no guarantee; not singular",
                       start.text);
        else
            log_detail(worker->log, "%s: below -lambda_min, where the operator can be singular",
                       start.text);
    }
}

static bool finish(const Unit *unit, const MeasureOptions *options, const Measurement *m,
                   Error *error) {
    const Worker *worker = unit->worker;
    const Observable *observable = unit->step->observable;
    const Path title = unit_title(unit);
    const char *method =
        m->has_turned_to_auto ? "auto" : method_name(worker->job->settings.solve.methods.at[0]);
    add_measurement_rows(unit_record(unit, m->failure), observable, options, m, method);
    if (observable->solves)
        log_detail(worker->log, "%s: %" PRId64 " solves, %s, %" PRId64 " iterations, %.3g s%s",
                   title.text, m->solves, measurement_status(m), m->iterations, m->seconds,
                   m->has_turned_to_auto ? "; the method failed, and auto took over" : "");
    if (observable == &spectrum_observable)
        log_spectrum(worker, m);
    log_activity(worker->log, 1, "%s", title.text);
    return unit_finish(unit, error);
}

typedef struct {
    Unit *units;
    const Measurement *each;
} Span;

// A kill then loses only the sources of the last run.checkpoint_seconds.
static bool save_if_due(void *listener, const Measurement *m, Error *error) {
    const Span *span = listener;
    Unit *unit = &span->units[m - span->each];
    const Worker *worker = unit->worker;
    if (log_wants_activity(worker->log))
        log_activity(worker->log, 0, "%s, %" PRId64 " solve%s", unit_title(unit).text, m->solves,
                     m->solves == 1 ? "" : "s");
    return all_agree(worker->comm, steady_seconds() - unit->saved <
                                       worker->job->settings.run.checkpoint_seconds) ||
           unit_save(unit, m, error);
}

bool measure_units(Unit *units, int count, Error *error) {
    Worker *worker = units->worker;
    const Observable *observable = units->step->observable;
    if ((observable->has_fermions && !worker_prepare_operator(worker, error)) ||
        (observable->solves && !worker_inverter(worker, 0, error)))
        return false;
    Measurement *each = allocate_together(worker->comm, (size_t)count, sizeof *each, error);
    if (!each)
        return false;
    worker->field.has_source &= !observable->has_fermions;
    // The vectors can only be those of one measurement, so they are the first one's.
    for (int i = count - 1; i >= 0; i--) {
        unit_resume(&units[i], &each[i]);
        each[i].kept_vectors *= i == 0;
    }
    Span span = {units, each};
    MeasureContext context = measure_context(worker);
    context.after_part = save_if_due;
    context.listener = &span;
    observable->measure(&context, each, count, error);

    int done = 0;
    while (done < count && each[done].is_finished &&
           finish(&units[done], &context.options, &each[done], error))
        done++;
    if (done < count && all_succeeded(worker->comm, error))
        unit_save(&units[done], &each[done], error);
    for (int i = 0; i < count; i++)
        free(each[i].values.at);
    free(each);
    return done == count;
}

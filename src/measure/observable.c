#include "measure/observable.h"

#include <math.h>

// In the order of --help, which is also the order in which a job measures them.
#define OBSERVABLES(ROW)                                                                           \
    ROW("pion", meson_observable)                                                                  \
    ROW("pcac", meson_observable)                                                                  \
    ROW("condensate", condensate_observable)                                                       \
    ROW("log-det", log_det_observable)                                                             \
    ROW("trace", trace_observable)                                                                 \
    ROW("sea-sign", sea_sign_observable)                                                           \
    ROW("eta", eta_observable)                                                                     \
    ROW("wilson-loops", loop_observable)                                                           \
    ROW("spectrum", spectrum_observable)                                                           \
    ROW("index", index_observable)                                                                 \
    ROW("propagator", propagator_observable)                                                       \
    ROW("free-pion", free_pion_observable)

#define DECLARE(name, observable) extern const Observable observable;
OBSERVABLES(DECLARE) // NOLINT(readability-redundant-declaration)

const Observable *observable_at(int place) {
#define ADDRESS(name, observable) &(observable),
    static const Observable *const observables[] = {OBSERVABLES(ADDRESS) NULL};
    return observables[place];
}

const char *observable_name(int place) {
#define NAME(name, observable) name,
    static const char *const names[] = {OBSERVABLES(NAME) NULL};
    return names[place];
}

const Elimination *eliminate_for(const MeasureContext *context, Measurement *m) {
    Elimination *elimination = &context->work->elimination;
    elimination_update(elimination, m->mass);
    if (context->dirac->action->is_dense && isnan(elimination->log_det.log_modulus))
        m->failure = stop_reason_name(STOP_SINGULAR_KERNEL);
    return elimination;
}

size_t series_value_count(const Observable *observable, const MeasureOptions *options) {
    size_t count = 0;
    SeriesShape shape;
    for (int place = 0; observable->series && observable->series(options, place, &shape); place++)
        count += (size_t)shape.times;
    return count;
}

// log |det D| with its phase, and Re tr D^-1 per site, both exactly.
#include "measure/observable.h"

static bool finish_with(const MeasureContext *context, Measurement *m, const double *values,
                        size_t count, Error *error) {
    numbers_append(&m->values, count, values, error);
    return m->is_finished = all_succeeded(context->gauge->lattice->grid.comm, error);
}

static bool require_sensible(const MeasureOptions *options, const FermionAction *action,
                             const char *what, const char *remedy, Error *error) {
    return determinant_is_sensible(action, options->size) ||
           FAIL(error, "%s of %s fermions would take too long on a %d x %d lattice; %s", what,
                action->name, options->size[X], options->size[Y], remedy);
}

static bool log_det_series(const MeasureOptions *options, int place, SeriesShape *shape) {
    (void)options;
    *shape =
        place == 0 ? (SeriesShape){"log_det", NO_TIME, 1} : (SeriesShape){"det_phase", NO_TIME, 1};
    return place < 2;
}

static bool measure_log_det(const MeasureContext *context, Measurement *m, int count,
                            Error *error) {
    (void)count;
    const LogDet found = eliminate_for(context, m)->log_det;
    return finish_with(context, m, (double[]){found.log_modulus, found.phase}, 2, error);
}

static bool check_log_det(const MeasureOptions *options, const FermionAction *action,
                          Error *error) {
    return require_sensible(options, action, "the exact determinant",
                            "use a smaller one, or gauge.source = hmc for dynamical fermions",
                            error);
}

const Observable log_det_observable = {
    "log-det",
    AT_EACH_MASS,
    measure_log_det,
    log_det_series,
    .has_fermions = true,
    .exact = EXACT_DETERMINANT,
    .check = check_log_det,
};

static bool trace_series(const MeasureOptions *options, int place, SeriesShape *shape) {
    (void)options;
    *shape = (SeriesShape){"trace", NO_TIME, 1};
    return place == 0;
}

static bool measure_trace(const MeasureContext *context, Measurement *m, int count, Error *error) {
    (void)count;
    const Elimination *exact = eliminate_for(context, m);
    const double trace = creal(determinant_trace(exact->determinant)) /
                         (double)lattice_volume(context->gauge->lattice);
    return finish_with(context, m, &trace, 1, error);
}

static bool check_trace(const MeasureOptions *options, const FermionAction *action, Error *error) {
    return require_sensible(options, action, "the exact trace",
                            "use condensate, which estimates it from noise", error);
}

const Observable trace_observable = {
    "trace",
    AT_EACH_MASS,
    measure_trace,
    trace_series,
    .has_fermions = true,
    .exact = EXACT_INVERSE,
    .check = check_trace,
};

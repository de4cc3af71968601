// The program's observables, on the caller's fields.
#include "api/keys.h"
#include "gauge/observables.h"
#include "io/gauge_order.h"
#include "measure/correlators.h"
#include "settings/reading.h"

#include <inttypes.h>
#include <math.h>

enum { PLAQUETTE, CHARGE, GAUGE_VALUES };

struct SchwingerMeasurer {
    SchwingerContext *context;
    Settings settings;
    Lattice *lattice;
    Gauge *gauge;
    MeasureContext means; // all that it points to is owned here
    MeasureWorkspace work;
    SeriesShape *series;
    size_t series_count, series_capacity;
};

// The series of any observable, also of the two whose values the program stores in other ways.
static bool series_of(const Observable *observable, const MeasureOptions *options, int place,
                      SeriesShape *shape) {
    static const SeriesShape edges[EDGE_COUNT] = {[EDGE_ALPHA_MIN] = {"alpha_min", NO_TIME, 1},
                                                  [EDGE_LAMBDA_MIN] = {"lambda_min", NO_TIME, 1}};
    if (observable->series)
        return observable->series(options, place, shape);
    const int momenta = (int)(options->extent.of[MOMENTA] + 1) * options->size[Y];
    if (observable == &spectrum_observable && place < EDGE_COUNT)
        *shape = edges[place];
    else if (observable == &propagator_observable && place == 0)
        *shape = (SeriesShape){"propagator", 0,
                               momenta * (int)(sizeof(PropagatorParts) / sizeof(double))};
    else
        return false;
    return true;
}

static void add_series(SchwingerMeasurer *m, SeriesShape shape, Error *error) {
    SeriesShape *series =
        reserve(m->series, &m->series_capacity, m->series_count + 1, sizeof shape, error);
    if (series) {
        m->series = series;
        series[m->series_count++] = shape;
    }
}

static bool start_fermions(SchwingerMeasurer *m, Error *error) {
    const Settings *s = &m->settings;
    const DiracOptions options = settings_dirac_options(s);
    MeasureContext *means = &m->means;
    means->dirac = dirac_create(m->lattice, &options, error);
    if (!means->dirac || !measure_workspace_start(&m->work, means->dirac, settings_exact_need(s),
                                                  settings_need_fourier(s), error))
        return false;
    dirac_set_mass(means->dirac, only_mass(s));
    means->vectors = vectors_create(dirac_space(means->dirac), DOUBLE, VECTOR_COUNT, error);
    if (means->vectors && solves_of_observables(s) > 0) {
        const InverterOptions solving = settings_inverter_options(s, 0);
        means->inverter = inverter_create((InverterTarget){.dirac = means->dirac}, &solving, error);
    }
    return !error->failed;
}

static void start(SchwingerMeasurer *m, Error *error) {
    const Settings *s = &m->settings;
    m->lattice = lattice_create(m->context->comm, s->lattice.size, NULL, isa_best(), error);
    m->gauge = m->lattice ? gauge_create(m->lattice, error) : NULL;
    m->means = (MeasureContext){settings_measure_options(s), m->gauge, .work = &m->work};
    if (!m->gauge || (settings_need_dirac(s) && !start_fermions(m, error)))
        return;
    add_series(m, (SeriesShape){"plaquette", NO_TIME, 1}, error);
    add_series(m, (SeriesShape){"charge", NO_TIME, 1}, error);
    SeriesShape shape;
    for (int i = 0; settings_observable(s, i); i++)
        for (int place = 0; series_of(settings_observable(s, i), &m->means.options, place, &shape);
             place++)
            add_series(m, shape, error);
}

SchwingerStatus schwinger_measurer_create(SchwingerContext *context, const char *const *input,
                                          SchwingerMeasurer **measurer) {
    static const KeyChoice choice = {{OPERATOR_KEYS, "gauge.seed", "measure.observables",
                                      "measure.sources", "measure.momenta", "measure.noise_vectors",
                                      "measure.largest_loop", SOLVER_KEYS},
                                     {"solve.methods=auto", "solve.rhs=none"}};
    if (measurer)
        *measurer = NULL;
    if (!context)
        return SCHWINGER_ERROR;
    Error *error = call_begins(context);
    SchwingerMeasurer *made = demand(context, measurer, "there is no place for the measurer")
                                  ? allocate_together(context->comm, 1, sizeof *made, error)
                                  : NULL;
    if (!made)
        return SCHWINGER_ERROR;
    made->context = context;
    if (read_keys(context, input, &choice, &made->settings) &&
        settings_check_against_size(&made->settings, error))
        start(made, error);
    if (call_ends(context) == SCHWINGER_OK)
        *measurer = made;
    else
        schwinger_measurer_destroy(made);
    return *measurer ? SCHWINGER_OK : SCHWINGER_ERROR;
}

void schwinger_measurer_destroy(SchwingerMeasurer *measurer) {
    if (!measurer)
        return;
    const MeasureContext *means = &measurer->means;
    inverter_destroy(means->inverter);
    free(means->vectors);
    measure_workspace_release(&measurer->work);
    dirac_destroy(means->dirac);
    gauge_destroy(measurer->gauge);
    lattice_destroy(measurer->lattice);
    settings_release(&measurer->settings);
    free(measurer->series);
    free(measurer);
}

SchwingerStatus schwinger_measurer_rectangle(SchwingerMeasurer *measurer, int origin[2],
                                             int extent[2]) {
    if (!measurer)
        return SCHWINGER_ERROR;
    call_begins(measurer->context);
    if (!demand(measurer->context, origin && extent, "an array is NULL"))
        return SCHWINGER_ERROR;
    copy_rectangle(measurer->lattice, origin, extent);
    return SCHWINGER_OK;
}

const char *schwinger_measurer_series(const SchwingerMeasurer *measurer, int place,
                                      int64_t *length) {
    if (!measurer || place < 0 || (size_t)place >= measurer->series_count)
        return NULL;
    const SeriesShape *shape = &measurer->series[place];
    if (length)
        *length = shape->first_time == NO_TIME ? 0 : shape->times;
    return shape->name;
}

static bool stack_call(SchwingerMeasurer *m, int64_t count, const double *stack,
                       const double *values) {
    if (!m)
        return false;
    call_begins(m->context);
    return demand(m->context, count >= 0, "the count is negative") &&
           demand(m->context, (stack && values) || count == 0, "an array is NULL") &&
           demand_same(m->context, (double)count) &&
           (count == 0 || angles_check_order(m->lattice, count, stack, &m->context->error));
}

// Loads field k of a stack. False after a failure or an interruption.
static bool load_field(SchwingerMeasurer *m, const double *stack, int64_t k, int64_t count) {
    Error *error = &m->context->error;
    m->context->progress.done = (double)k / (double)count;
    if (is_interrupted(m->context))
        return false;
    if (!gauge_import(m->gauge, stack + 2 * (size_t)k * lattice_local_volume(m->lattice), error)) {
        if (count > 1)
            error_add_context(error, "field %" PRId64, k);
        return false;
    }
    if (m->means.dirac)
        dirac_load(m->means.dirac, m->gauge);
    return true;
}

// Returns the place after the observable's values, or NULL after a failure or an interruption.
static double *measure(SchwingerMeasurer *m, const Observable *observable, int64_t k,
                       double *values) {
    SchwingerContext *context = m->context;
    Measurement result = {.mass = observable->schedule == ON_EACH_FIELD ? NAN
                                                                        : only_mass(&m->settings)};
    m->means.stop = progress_check(context);
    if (m->means.dirac)
        operator_swap_stop(dirac_operator(m->means.dirac, FORM_Q), m->means.stop);
    observable->measure(&m->means, &result, 1, &context->error);
    const Path subject = path_of("%s is NaN", observable->name);
    if (result.failure && !strstr(context->warnings.lines, subject.text))
        warnings_add(&context->warnings,
                     "%s on field %" PRId64
                     ", where it has the status %s, and perhaps on later ones",
                     subject.text, k, result.failure);
    SeriesShape shape;
    size_t next = 0;
    for (int place = 0; series_of(observable, &m->means.options, place, &shape); place++)
        for (int t = 0; t < shape.times; t++, next++)
            values[next] =
                result.failure || next >= result.values.count ? NAN : result.values.at[next];
    free(result.values.at);
    return call_ends(context) != SCHWINGER_OK || is_interrupted(context) ? NULL : values + next;
}

// `gradients` may be NULL.
static SchwingerStatus measure_stack(SchwingerMeasurer *m, int64_t count, const double *stack,
                                     double *values, double *gradients) {
    const Settings *s = &m->settings;
    for (int64_t k = 0; values && k < count && load_field(m, stack, k, count); k++) {
        const GaugeObservables own = gauge_observables(m->gauge);
        values[PLAQUETTE] = own.plaquette;
        values[CHARGE] = (double)own.charge;
        values += GAUGE_VALUES;
        m->means.config++;
        for (int i = 0; values && settings_observable(s, i); i++)
            values = measure(m, settings_observable(s, i), k, values);
        if (values && gradients)
            determinant_gradient(m->work.elimination.determinant,
                                 gradients + 2 * (size_t)k * lattice_local_volume(m->lattice));
    }
    return call_ends(m->context);
}

SchwingerStatus schwinger_measure(SchwingerMeasurer *measurer, int64_t count, const double *stack,
                                  double *values) {
    if (!stack_call(measurer, count, stack, values))
        return SCHWINGER_ERROR;
    return measure_stack(measurer, count, stack, values, NULL);
}

// The gradient needs the entries of D^-1, which take more memory and time than log-det alone.
static bool provide_inverse(SchwingerMeasurer *m) {
    if (m->work.elimination.with_inverse)
        return true;
    Elimination larger;
    if (!elimination_start(&larger, m->means.dirac, EXACT_INVERSE, &m->context->error))
        return false;
    determinant_destroy(m->work.elimination.determinant);
    m->work.elimination = larger;
    return true;
}

SchwingerStatus schwinger_measure_with_gradient(SchwingerMeasurer *measurer, int64_t count,
                                                const double *stack, double *values,
                                                double *gradients) {
    if (!stack_call(measurer, count, stack, values) ||
        !demand(measurer->context, gradients || count == 0, "an array is NULL") ||
        !demand(measurer->context, observes(&measurer->settings, &log_det_observable),
                "the gradient needs log-det among measure.observables") ||
        !provide_inverse(measurer))
        return SCHWINGER_ERROR;
    return measure_stack(measurer, count, stack, values, gradients);
}

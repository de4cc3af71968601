// The program's observables, on the caller's fields.
#include "api/keys.h"
#include "gauge_io/gauge_order.h"

#include <inttypes.h>
#include <math.h>

struct SchwingerMeasurer {
    SchwingerContext *context;
    Settings settings;
    Lattice *lattice;
    Gauge *gauge;
    Measurer core;
    Shape *shapes; // of all observables' arrays
    size_t shape_count, shape_capacity;
};

static void start(SchwingerMeasurer *m, Error *error) {
    const Settings *s = &m->settings;
    m->lattice = owner_adopt(
        m, lattice_create(m->context->comm, s->lattice.size, NULL, isa_best(), error), error);
    m->gauge = m->lattice ? owner_adopt(m, gauge_create(m->lattice, error), error) : NULL;
    m->core = settings_measurer(s);
    m->core.owner = m;
    m->core.context.gauge = m->gauge;
    if (m->gauge && settings_need_dirac(s) && measurer_provide_operator(&m->core, error))
        dirac_set_mass(m->core.context.dirac, only_mass(s));
    Shape shape;
    for (const Observable *const *each = m->core.observables;
         *each && !error->failed && measurer_prepare(&m->core, *each, error); each++)
        for (int place = 0; observable_shape(*each, &m->core.context.options, place, &shape);
             place++)
            if (RESERVE(m->shapes, m->shape_capacity, m->shape_count + 1, error))
                m->shapes[m->shape_count++] = shape;
}

static void release(void *handle) {
    SchwingerMeasurer *m = handle;
    settings_release(&m->settings);
    free(m->shapes);
}

SchwingerStatus schwinger_measurer_create(SchwingerContext *context, const char *const *input,
                                          SchwingerMeasurer **measurer) {
    static const KeyChoice choice = {{OPERATOR_KEYS, "gauge.seed", "measure.observables",
                                      "measure.sources", "measure.momenta", "measure.noise_vectors",
                                      "measure.largest_loop", SOLVER_KEYS},
                                     {"solve.methods=auto", "solve.rhs=none"}};
    SchwingerMeasurer *made = handle_create(context, measurer, sizeof *made);
    if (!made)
        return SCHWINGER_ERROR;
    made->context = context;
    if (owner_add(made, made, release, &context->error) &&
        read_keys(context, input, &choice, &made->settings) &&
        settings_check_against_size(&made->settings, &context->error))
        start(made, &context->error);
    *measurer = owner_finish(made, &context->error);
    return call_ends(context);
}

void schwinger_measurer_destroy(SchwingerMeasurer *measurer) {
    owner_destroy(measurer);
}

SchwingerStatus schwinger_measurer_rectangle(SchwingerMeasurer *measurer, int origin[2],
                                             int extent[2]) {
    if (!call_demands(CONTEXT_OF(measurer), origin && extent, "an array is NULL"))
        return SCHWINGER_ERROR;
    copy_rectangle(measurer->lattice, origin, extent);
    return SCHWINGER_OK;
}

static const Shape *shape_at(const SchwingerMeasurer *measurer, int place) {
    return measurer && place >= 0 && (size_t)place < measurer->shape_count
               ? &measurer->shapes[place]
               : NULL;
}

const char *schwinger_measurer_series(const SchwingerMeasurer *measurer, int place,
                                      int64_t *length) {
    const Shape *shape = shape_at(measurer, place);
    if (shape && length)
        *length = axis_count(shape) > 0 || shape->is_complex ? (int64_t)shape_size(shape) : 0;
    return shape ? shape->name : NULL;
}

const char *schwinger_measurer_axis(const SchwingerMeasurer *measurer, int place, int axis,
                                    int64_t *length) {
    const Shape *shape = shape_at(measurer, place);
    if (!shape || axis < 0 || axis >= axis_count(shape) + shape->is_complex)
        return NULL;
    const Axis found =
        axis < axis_count(shape) ? shape->axes[axis] : (Axis){"complex", .length = 2};
    if (length)
        *length = found.length;
    return found.name;
}

static bool stack_call(SchwingerMeasurer *m, int64_t count, const double *stack,
                       const double *values) {
    return call_demands(CONTEXT_OF(m), count >= 0, "the count is negative") &&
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
    measurer_take_field(&m->core, m->core.context.config + 1);
    return true;
}

// Returns the place after the observable's values, or NULL after a failure or an interruption.
static double *measure(SchwingerMeasurer *m, const Observable *observable, int64_t k,
                       double *values) {
    SchwingerContext *context = m->context;
    Measurement result = {.mass = observable->schedule == ON_EACH_FIELD ? NAN
                                                                        : only_mass(&m->settings)};
    m->core.context.stop = progress_check(context);
    if (measurer_prepare(&m->core, observable, &context->error))
        observable->measure(&m->core.context, &result, &context->error);
    if (result.failure &&
        !strstr(context->warnings.lines, phrase("%s is NaN", observable->name).text))
        warnings_add(&context->warnings,
                     "%s is NaN on field %" PRId64
                     ", where it has the status %s, and perhaps on later ones",
                     observable->name, k, result.failure);
    const size_t size = observable_size(observable, &m->core.context.options);
    for (size_t i = 0; i < size; i++)
        values[i] = result.failure || i >= result.values.count ? NAN : result.values.at[i];
    free(result.values.at);
    return call_ends(context) != SCHWINGER_OK || is_interrupted(context) ? NULL : values + size;
}

// `gradients` may be NULL.
static SchwingerStatus measure_stack(SchwingerMeasurer *m, int64_t count, const double *stack,
                                     double *values, double *gradients) {
    for (int64_t k = 0; values && k < count && load_field(m, stack, k, count); k++) {
        for (const Observable *const *each = m->core.observables; values && *each; each++)
            values = measure(m, *each, k, values);
        if (values && gradients)
            determinant_gradient(m->core.elimination.determinant,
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
SchwingerStatus schwinger_measure_with_gradient(SchwingerMeasurer *measurer, int64_t count,
                                                const double *stack, double *values,
                                                double *gradients) {
    if (!stack_call(measurer, count, stack, values) ||
        !demand(measurer->context, gradients || count == 0, "an array is NULL") ||
        !demand(measurer->context, measurer->core.elimination.determinant,
                "the gradient needs log-det among measure.observables") ||
        !measurer_provide_elimination(&measurer->core, EXACT_INVERSE, &measurer->context->error))
        return SCHWINGER_ERROR;
    return measure_stack(measurer, count, stack, values, gradients);
}

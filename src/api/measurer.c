// The program's observables, on the caller's fields.
#include "api/keys.h"
#include "api/spread.h"
#include "gauge_io/gauge_order.h"

#include <math.h>

enum { ANY_COUNT = INT32_MAX }; // of fields

// All that one thread measures with.
typedef struct {
    Gauge *gauge;
    Measurer core;
    // In the running call: the first field on which each observable has failed, and its status.
    struct {
        int64_t field;
        const char *status;
    } failures[MOST_OBSERVABLES];
} Instrument;

struct SchwingerMeasurer {
    SchwingerContext *context;
    Settings settings;
    Lattice *lattice;
    struct {
        void **at; // an Instrument for each thread that a call has used
        size_t count, capacity;
    } instruments;
    Shape *shapes; // of all observables' arrays
    size_t shape_count, shape_capacity;
    size_t value_count; // of one field
    int64_t measured;   // fields, in all calls so far
};

static bool add_instrument(SchwingerMeasurer *m, Error *error) {
    const Settings *s = &m->settings;
    Instrument *made = owner_adopt(m, owner_create(m->context->comm, sizeof *made, error), error);
    if (!made)
        return false;
    made->gauge = owner_adopt(made, gauge_create(m->lattice, error), error);
    Measurer *core = &made->core;
    *core = settings_measurer(s);
    core->owner = made;
    core->context.gauge = made->gauge;
    if (made->gauge && settings_need_dirac(s) && measurer_provide_operator(core, error))
        dirac_set_mass(core->context.dirac, only_mass(s));
    for (const Observable *const *each = core->observables; *each && !error->failed; each++)
        measurer_prepare(core, *each, error);
    return !error->failed && APPEND(&m->instruments, error, made);
}

static const Measurer *first_core(const SchwingerMeasurer *m) {
    const Instrument *first = m->instruments.at[0];
    return &first->core;
}

static bool uses_fftw(const Measurer *core) {
    return core->context.fourier || core->context.slices;
}

// Returns how many threads will share so many fields, or 0 after a failure.
static int provide_threads(SchwingerMeasurer *m, int64_t count, Error *error) {
    const Measurer *core = first_core(m);
    const FieldWork work = !core->context.dirac     ? QUICK_WORK
                           : core->context.inverter ? THREADED_WORK
                                                    : SERIAL_WORK;
    int threads = spread_threads(m->context, count, m->lattice->size, work);
    if (uses_fftw(core) && count != ANY_COUNT)
        threads = MINIMUM(threads, (int)m->instruments.count);
    while (m->instruments.count < (size_t)threads)
        if (!add_instrument(m, error))
            return 0;
    return threads;
}

static void start(SchwingerMeasurer *m, Error *error) {
    m->lattice = owner_adopt(
        m, lattice_create(m->context->comm, m->settings.lattice.size, NULL, isa_best(), error),
        error);
    if (!m->lattice || !add_instrument(m, error))
        return;
    const Measurer *core = first_core(m);
    // FFTW may only plan while something is being created, so those threads are provided for now.
    if (uses_fftw(core) && lattice_volume(m->lattice) <= LARGEST_UNSHARED)
        provide_threads(m, ANY_COUNT, error);
    Shape shape;
    for (const Observable *const *each = core->observables; *each; each++) {
        m->value_count += observable_size(*each, &core->context.options);
        for (int place = 0; observable_shape(*each, &core->context.options, place, &shape); place++)
            if (RESERVE(m->shapes, m->shape_capacity, m->shape_count + 1, error))
                m->shapes[m->shape_count++] = shape;
    }
}

static void release(void *handle) {
    SchwingerMeasurer *m = handle;
    settings_release(&m->settings);
    free(m->instruments.at);
    free(m->shapes);
}

SchwingerStatus schwinger_measurer_create(SchwingerContext *context, const char *const *input,
                                          SchwingerMeasurer **measurer) {
    static const KeyChoice choice = {{OPERATOR_KEYS, "gauge.seed", "measure.observables",
                                      "measure.sources", "measure.momenta", "measure.noise_vectors",
                                      "measure.largest_loop", "measure.modes", "solve.operator",
                                      SOLVER_KEYS},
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

// The arguments of a call. `gradients` may be NULL.
typedef struct {
    SchwingerMeasurer *measurer;
    int64_t count;
    const double *stack;
    double *values, *gradients;
} Call;

static bool stack_call(Call call) {
    SchwingerMeasurer *m = call.measurer;
    return call_demands(CONTEXT_OF(m), call.count >= 0, "the count is negative") &&
           demand(m->context, (call.stack && call.values) || call.count == 0, "an array is NULL") &&
           demand_same(m->context, (double)call.count) &&
           (call.count == 0 || angles_check_order(m->lattice, call.count, call.stack, SAMPLE_SITES,
                                                  &m->context->error));
}

// Returns the place after the values of the observable at this place in the list, or NULL after a
// failure or a stop.
static double *measure(const Share *share, int place, int64_t k, double *values) {
    const SchwingerMeasurer *m = ((const Call *)share->call)->measurer;
    Instrument *own = m->instruments.at[share->thread];
    const Observable *observable = own->core.observables[place];
    Measurement result = {.mass = observable->schedule == ON_EACH_FIELD ? NAN
                                                                        : only_mass(&m->settings)};
    if (measurer_prepare(&own->core, observable, share->error))
        observable->measure(&own->core.context, &result, share->error);
    if (!own->failures[place].status) {
        own->failures[place].field = k;
        own->failures[place].status = result.failure;
    }
    const size_t size = observable_size(observable, &own->core.context.options);
    for (size_t i = 0; i < size; i++)
        values[i] = result.failure || i >= result.values.count ? NAN : result.values.at[i];
    free(result.values.at);
    return all_succeeded(m->context->comm, share->error) && !must_abandon(share->stop)
               ? values + size
               : NULL;
}

static bool measure_field(const Share *share, int64_t k) {
    const Call *call = share->call;
    const SchwingerMeasurer *m = call->measurer;
    Instrument *own = m->instruments.at[share->thread];
    const size_t first_link = 2 * (size_t)k * lattice_local_volume(m->lattice);
    if (!gauge_import(own->gauge, call->stack + first_link, share->error))
        return false;
    measurer_take_field(&own->core, m->measured + k + 1);
    own->core.context.stop = share->stop;
    double *values = call->values + (size_t)k * m->value_count;
    for (int place = 0; values && own->core.observables[place]; place++)
        values = measure(share, place, k, values);
    if (values && call->gradients)
        determinant_gradient(own->core.elimination.determinant, call->gradients + first_link);
    return values;
}

static SchwingerStatus measure_stack(Call call) {
    SchwingerMeasurer *m = call.measurer;
    SchwingerContext *context = m->context;
    const int threads = provide_threads(m, call.count, &context->error);
    for (int thread = 0; thread < threads; thread++) {
        Instrument *own = m->instruments.at[thread];
        memset(own->failures, 0, sizeof own->failures);
        // The gradient needs the entries of D^-1, which take more memory and time than log-det.
        if (call.gradients)
            measurer_provide_elimination(&own->core, EXACT_INVERSE, &context->error);
    }
    if (call_ends(context) != SCHWINGER_OK ||
        spread_fields(context, call.count, threads, measure_field, &call) != SCHWINGER_OK)
        return SCHWINGER_ERROR;
    m->measured += call.count;
    for (int thread = 0; thread < threads; thread++) {
        const Instrument *own = m->instruments.at[thread];
        for (int place = 0; own->core.observables[place]; place++)
            if (own->failures[place].status)
                warn_of_nan(&context->warnings, own->core.observables[place]->name,
                            own->failures[place].field, own->failures[place].status);
    }
    return SCHWINGER_OK;
}

// NOLINTBEGIN(readability-non-const-parameter): the arrays are written through `call`.
SchwingerStatus schwinger_measure(SchwingerMeasurer *measurer, int64_t count, const double *stack,
                                  double *values) {
    const Call call = {measurer, count, stack, values, NULL};
    return stack_call(call) ? measure_stack(call) : SCHWINGER_ERROR;
}

SchwingerStatus schwinger_measure_with_gradient(SchwingerMeasurer *measurer, int64_t count,
                                                const double *stack, double *values,
                                                double *gradients) {
    const Call call = {measurer, count, stack, values, gradients};
    if (!stack_call(call) ||
        !demand(measurer->context, gradients || count == 0, "an array is NULL") ||
        !demand(measurer->context, first_core(measurer)->elimination.determinant,
                "the gradient needs log-det among measure.observables"))
        return SCHWINGER_ERROR;
    return measure_stack(call);
}
// NOLINTEND(readability-non-const-parameter)

// The observable mesons: all channels from whole time slices of sources, by the factors of D.
//
// A disconnected part is a product of two sums over slices, so these sums are stored and the
// analysis multiplies them. Their axis `wave` counts the factors 1, cos(p x), sin(p x), cos(2 p x)
// and so on, with p = 2 pi / nx. Local loops come from the diagonal of D^-1. Smeared loops need the
// block of D^-1 within a slice, and so exist only if every slice is a source. The propagator from
// one slice to another then also gives that back, so each source needs only half of the lattice.
#include "base/ranks.h"
#include "measure/contractions.h"
#include "measure/observable.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

// The arrays. LOCAL, MATRICES and LOOPS are the first of one for each channel.
enum {
    LOCAL,
    AXIAL = LOCAL + MESON_CHANNELS,
    TWO_PIONS,
    MATRICES,
    ELECTRIC = MATRICES + MESON_CHANNELS, // sin p
    CURRENT,                              // the derivative of log |det D| by theta_x
    LOOPS,
    ARRAYS = LOOPS + MESON_CHANNELS
};

// A slice's propagator has 4 nx^2 ny entries, which take a gigabyte at 256 x 256.
enum { LARGEST_SQUARE = 256 };

static int slice_count(const MeasureOptions *options) {
    return (int)MINIMUM(options->effort.of[SOURCES], options->size[Y]);
}

static bool is_mirrored(const MeasureOptions *options) {
    return action_has(options->action, FEATURE_HERMITIAN_Q) &&
           slice_count(options) == options->size[Y];
}

// The loops of twisted fermions belong to no single flavour's charged mesons, and are left out.
static int operators_with_loops(const MeasureOptions *options) {
    return is_mirrored(options) ? MESON_OPERATORS
                                : action_has(options->action, FEATURE_HERMITIAN_Q);
}

static bool shape_at(const MeasureOptions *options, int place, Shape *shape) {
    static const char *const names[ARRAYS] = {
        "meson_pseudoscalar", "meson_vector", "meson_scalar", "meson_axial",    "two_pions",
        "gevp_pseudoscalar",  "gevp_vector",  "gevp_scalar",  "slice_electric", "slice_current",
        "slice_pseudoscalar", "slice_vector", "slice_scalar"};
    if (place >= (operators_with_loops(options) > 0 ? ARRAYS : LOOPS))
        return false;
    const int momenta = (int)options->effort.of[MOMENTA];
    const Axis time = {TIME_AXIS, options->size[Y], 0};
    const Axis wave = {"wave", 2 * momenta + 1, 0};
    if (place < MATRICES)
        *shape = (Shape){"", .axes = {time}};
    else if (place < ELECTRIC)
        *shape = (Shape){"", .axes = {{"k", momenta + 1, 0}, {"pair", OPERATOR_PAIRS, 0}, time}};
    else if (place < LOOPS)
        *shape = (Shape){"", .axes = {wave, time}};
    else
        *shape = (Shape){"", .axes = {wave, {"operator", operators_with_loops(options), 0}, time}};
    snprintf(shape->name, sizeof shape->name, "%s", names[place]);
    return true;
}

typedef struct {
    double *at[ARRAYS];
    int nx, ny, momenta, looped; // the last counts the operators with loops
} Arrays;

static Arrays arrays_in(const MeasureOptions *options, double *values) {
    Arrays arrays = {{0},
                     options->size[X],
                     options->size[Y],
                     (int)options->effort.of[MOMENTA],
                     operators_with_loops(options)};
    Shape shape;
    for (int place = 0; shape_at(options, place, &shape); values += shape_size(&shape))
        arrays.at[place++] = values;
    return arrays;
}

// Adds a term of the sum with exp(-i k p x) to the sums with the cosine and the sine.
static void add_to_waves(double *at_rest, ptrdiff_t stride, int k, Complex term) {
    // NOLINTNEXTLINE(clang-analyzer-core.NullDereference): arrays_in has set every array in use
    at_rest[MAXIMUM(2 * k - 1, 0) * stride] += creal(term);
    if (k > 0)
        at_rest[2 * stride * k] -= cimag(term);
}

// Adds to a correlator at t, and at -t too if that time is not reached.
static void add_at(double *correlator, int ny, SliceRange reached, int t, double term) {
    correlator[t] += term;
    if (t > 0 && ny - t >= reached.count)
        correlator[ny - t] += term;
}

static void add_slice(const Arrays *a, const SlicePropagator *g, SliceRange reached,
                      double weight) {
    const int source = reached.first;
    const ptrdiff_t ny = a->ny;
    for (int t = 0; t < reached.count; t++) {
        const int y = (source + t) % a->ny;
        a->at[AXIAL][t] += weight * contract_axial(g, y);
        if (t > 0 && ny - t >= reached.count)
            a->at[AXIAL][ny - t] += weight * contract_axial_back(g, y);
        add_at(a->at[TWO_PIONS], a->ny, reached, t, weight * contract_two_pions(g, y) / a->nx);
        for (int k = 0; k <= a->momenta; k++) {
            const MesonMatrices found = contract_mesons(g, source, y, k);
            for (int c = 0; c < MESON_CHANNELS; c++)
                for (int pair = 0; pair < OPERATOR_PAIRS; pair++)
                    add_at(a->at[MATRICES + c] + (k * OPERATOR_PAIRS + pair) * ny, a->ny, reached,
                           t, weight * found.of[c][pair]);
        }
    }
    for (int c = 0; c < MESON_CHANNELS; c++)
        memcpy(a->at[LOCAL + c], a->at[MATRICES + c], (size_t)ny * sizeof(double));
    for (int place = 1; place < a->looped; place++)
        for (int c = 0; c < MESON_CHANNELS; c++)
            for (int k = 0; k <= a->momenta; k++)
                add_to_waves(a->at[LOOPS + c] + place * ny + source, a->looped * ny, k,
                             contract_loop(g, source, c, place, k));
}

// Each slice is a part.
static bool add_slices(const MeasureContext *context, Measurement *m, Error *error) {
    SlicePropagator *g = context->slices;
    const Comm comm = g->lattice->grid.comm;
    const Arrays a = arrays_in(&context->options, m->values.at);
    const int count = slice_count(&context->options);
    slice_propagator_load(g, context->gauge);
    while (m->parts < count) {
        const SliceRange reached = {(int)(m->parts * a.ny / count),
                                    is_mirrored(&context->options) ? a.ny / 2 + 1 : a.ny};
        if (!slice_propagator_solve(g, context->elimination->determinant,
                                    action_propagator(context->dirac->action, m->mass), reached,
                                    context->stop))
            return false;
        if (is_root(comm))
            add_slice(&a, g, reached, 1.0 / count / a.nx);
        broadcast(comm, m->values.at, m->values.count * sizeof(double));
        if (++m->parts < count &&
            (must_stop(context->stop) ||
             (context->after_part && !context->after_part(context->listener, m, error))))
            return false;
    }
    return true;
}

// Adds this rank's share of the sums over slices that need no solves. A link in x and its plaquette
// lie at x + 1/2.
static void add_local_sums(const MeasureContext *context, const Arrays *a, const double *gradient) {
    const Gauge *gauge = context->gauge;
    const Lattice *lattice = gauge->lattice;
    const PhysicalPropagator s = action_propagator(context->dirac->action, context->dirac->mass);
    for (int k = 0; k <= a->momenta; k++)
        for (int x = 0; x < lattice->local[X]; x++) {
            const Complex on_site = cexp(-2 * M_PI * I * k * (lattice->origin[X] + x) / a->nx);
            const Complex on_link = on_site * cexp(-M_PI * I * k / a->nx);
            for (int y = 0, t = lattice->origin[Y]; y < lattice->local[Y]; y++, t++) {
                const double p = gauge_row(gauge, X, y)[x] + gauge_row(gauge, Y, y)[x + 1] -
                                 gauge_row(gauge, X, y + 1)[x] - gauge_row(gauge, Y, y)[x];
                add_to_waves(a->at[ELECTRIC] + t, a->ny, k, on_link * sin(p));
                add_to_waves(a->at[CURRENT] + t, a->ny, k,
                             on_link * gradient[(ptrdiff_t)y * lattice->local[X] + x]);
                const SiteInverse *inverse =
                    determinant_site_inverse(context->elimination->determinant, x, y);
                for (int c = 0; a->looped > 0 && c < MESON_CHANNELS; c++)
                    add_to_waves(a->at[LOOPS + c] + t, (ptrdiff_t)a->looped * a->ny, k,
                                 on_site * s.scale *
                                     (creal(channel_trace(c, inverse->diagonal)) -
                                      2 * s.contact * (c == SCALAR)));
            }
        }
}

static bool finish(const MeasureContext *context, Measurement *m, Error *error) {
    const Lattice *lattice = context->gauge->lattice;
    const Comm comm = lattice->grid.comm;
    double *gradient =
        allocate_together(comm, 2 * lattice_local_volume(lattice), sizeof(double), error);
    if (!gradient)
        return false;
    const Arrays a = arrays_in(&context->options, m->values.at);
    if (!is_root(comm))
        memset(m->values.at, 0, m->values.count * sizeof(double));
    determinant_gradient(context->elimination->determinant, gradient);
    add_local_sums(context, &a, gradient);
    sum_over_ranks(comm, m->values.at, (int)m->values.count);
    free(gradient);
    return m->is_finished = true;
}

static bool measure(const MeasureContext *context, Measurement *m, Error *error) {
    const size_t size = observable_size(&channels_observable, &context->options);
    numbers_append(&m->values, size - m->values.count, NULL, error);
    if (!all_succeeded(context->gauge->lattice->grid.comm, error) ||
        !action_require_propagator(context->dirac->action, m->mass, error))
        return false;
    if (isfinite(eliminate_for(context, m)->log_det.log_modulus))
        return add_slices(context, m, error) && finish(context, m, error);
    for (size_t i = 0; i < size; i++)
        m->values.at[i] = NAN;
    return m->is_finished = true;
}

static bool check(const MeasureOptions *options, Error *error) {
    const int *size = options->size;
    return (determinant_is_affordable(options->action, size) &&
            (double)size[X] * size[X] * size[Y] <= pow(LARGEST_SQUARE, 3)) ||
           FAIL(error,
                "mesons of %s fermions would take too long on a %d x %d lattice; use a smaller "
                "one, or pion, which takes point sources",
                options->action->name, size[X], size[Y]);
}

const Observable channels_observable = {
    "mesons",
    AT_EACH_MASS,
    measure,
    .shape = shape_at,
    .arrays_in_table = MATRICES,
    .depends_on = {[SOURCES] = true, [MOMENTA] = true},
    .needs = {[FEATURE_SPIN] = true},
    .has_fermions = true,
    .needs_slices = true,
    .exact = EXACT_INVERSE,
    .check = check,
};

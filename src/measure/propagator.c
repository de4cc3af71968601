// The fermion's propagator in momentum space and Landau gauge. All masses share the gauge fixing.
// That is done on the plain links, and smeared ones follow the same gauge transformation.
#include "base/clock.h"
#include "gauge/landau.h"
#include "measure/sources.h"

extern const Observable propagator_observable;

// The last axis holds the PropagatorParts.
static bool shape_at(const MeasureOptions *options, int place, Shape *shape) {
    *shape = (Shape){"propagator", .axes = {{"kx", .length = (int)options->effort.of[MOMENTA] + 1},
                                            {"ky", .length = options->size[Y]},
                                            {COLUMN_AXIS, .length = 3}}};
    return place == 0;
}

static int64_t solves(const MeasureOptions *options) {
    return options->action->components;
}

static void add_column(const MeasureContext *context, int64_t source, double *sums) {
    add_propagator(point_column(context, source), context->fourier, context->scalars,
                   context->phases, (int)context->options.effort.of[MOMENTA],
                   (PropagatorParts *)sums);
}

// A stopped measurement keeps its gauge transformation in the first component of SOURCE.
static void exchange_phases(const MeasureContext *context, double *phase, bool keeps) {
    const Lattice *lattice = context->gauge->lattice;
    for (int y = 0; y < lattice->local[Y]; y++)
        for (int x = 0; x < lattice->local[X]; x++, phase++)
            if (keeps)
                spinor_set(lattice, context->vectors[SOURCE], 0, x, y, *phase);
            else
                *phase = creal(spinor_get(lattice, context->vectors[SOURCE], 0, x, y));
}

// False after a failure or a stop. The time counts as the first mass's.
static bool fix_gauge(const MeasureContext *context, LandauAscent *ascent, Measurement *each,
                      int count, Error *error) {
    const Lattice *lattice = context->gauge->lattice;
    const double started = steady_seconds();
    Gauge *copy = gauge_create(lattice, error);
    if (copy && !is_dry_run()) {
        gauge_copy(copy, context->gauge);
        if (each->kept_vectors == VECTOR_COUNT) {
            exchange_phases(context, ascent->phases, false);
            ascent->steps = each->steps;
        }
    }
    const bool is_fixed = copy && landau_fix(copy, context->fourier, ascent, error);
    owner_destroy(copy);
    each->seconds += steady_seconds() - started;
    if (error->failed || ascent->was_stopped || is_dry_run())
        return false;
    for (int i = 0; !is_fixed && i < count; i++) {
        each[i].failure = "gauge-not-fixed";
        each[i].is_finished = true;
    }
    return true;
}

static bool measure(const MeasureContext *context, Measurement *each, Error *error) {
    const int count = 1 + context->further_masses;
    const Lattice *lattice = context->gauge->lattice;
    LandauAscent ascent = {.stop = context->stop};
    ascent.phases = allocate_field_together(lattice->grid.comm,
                                            lattice_local_volume(lattice) * sizeof(double), error);
    MeasureContext fixed = *context;
    fixed.phases = ascent.phases;
    const Sources sources = {solves(&context->options),
                             observable_size(&propagator_observable, &context->options), 1,
                             set_point_source, add_column};
    int done = 0;
    if (ascent.phases && fix_gauge(context, &ascent, each, count, error))
        while (done < count &&
               (each[done].is_finished || ((done == 0 || !must_stop(context->stop)) &&
                                           sum_over_sources(&fixed, &sources, &each[done], error))))
            done++;
    if (done < count && ascent.phases && !error->failed && !is_dry_run()) {
        exchange_phases(context, ascent.phases, true);
        each[done].kept_vectors = VECTOR_COUNT;
        each[done].steps = ascent.steps;
    }
    free(ascent.phases);
    return done == count;
}

const Observable propagator_observable = {
    "propagator",
    AT_EACH_MASS,
    measure,
    .shape = shape_at,
    .table = {"propagator", "config,m0,kx,ky,scalar,vector_x,vector_y", "cmaaggg", .labels = NULL},
    .is_not_averaged = true,
    .depends_on = {[MOMENTA] = true, [MAX_ITERATIONS] = true},
    .needs = {[FEATURE_SPIN] = true},
    .has_fermions = true,
    .spans_masses = true,
    .has_workspace = true,
    .solves = solves,
    .needs_fourier = true,
};

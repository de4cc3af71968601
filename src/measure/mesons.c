// The pion and axial correlators from point sources, and the pion at momenta.
#include "measure/sources.h"

#include <stdio.h>

enum { PION, AXIAL };

// The place of the series pion_k1.
static int first_momentum(const MeasureOptions *options) {
    return AXIAL + action_has(options->action, FEATURE_AXIAL);
}

static bool shape_at(const MeasureOptions *options, int place, Shape *shape) {
    *shape = (Shape){"", .axes = {{TIME_AXIS, options->size[Y], 0}}};
    if (place < first_momentum(options))
        snprintf(shape->name, sizeof shape->name, "%s", place == PION ? "pion" : "pcac");
    else
        snprintf(shape->name, sizeof shape->name, "pion_k%d", place - first_momentum(options) + 1);
    return place < first_momentum(options) + options->effort.of[MOMENTA];
}

static int64_t solves(const MeasureOptions *options) {
    return options->action->components * options->effort.of[SOURCES];
}

static void add_column(const MeasureContext *context, int64_t source, double *sums) {
    const Column column = point_column(context, source);
    const ptrdiff_t ny = context->options.size[Y];
    add_mesons(column, sums + PION * ny,
               first_momentum(&context->options) > AXIAL ? sums + AXIAL * ny : NULL);
    if (context->options.effort.of[MOMENTA] > 0)
        add_moving_pions(column, context->fourier, context->scalars,
                         (int)context->options.effort.of[MOMENTA],
                         sums + first_momentum(&context->options) * ny);
}

static bool measure(const MeasureContext *context, Measurement *m, Error *error) {
    const MeasureOptions *options = &context->options;
    const Sources sources = {solves(options), observable_size(&meson_observable, options),
                             (double)options->effort.of[SOURCES], set_point_source,
                             .add = add_column};
    return sum_over_sources(context, &sources, m, error);
}

const Observable meson_observable = {
    "pion",
    AT_EACH_MASS,
    measure,
    .shape = shape_at,
    .depends_on = {[SOURCES] = true, [MOMENTA] = true, [MAX_ITERATIONS] = true},
    .needs = {[FEATURE_MESONS] = true},
    .has_fermions = true,
    .solves = solves,
};

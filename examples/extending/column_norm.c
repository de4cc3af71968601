// A new observable with solves, for src/measure: the sum of |D^-1 b|^2 over the point sources b at
// the origin.
#include "measure/sources.h"

static int64_t solves(const MeasureOptions *options) {
    return options->action->components;
}

// The caller adds up the ranks' shares, and a norm is already that of all ranks.
static void add_norm(const MeasureContext *context, int64_t source, double *sums) {
    (void)source;
    sums[0] += pow(vector_norm(context->vectors[SOLUTION]), 2) /
               rank_count(context->gauge->lattice->grid.comm);
}

static bool measure(const MeasureContext *context, Measurement *m, Error *error) {
    const Sources sources = {solves(&context->options), 1, 1, set_point_source, .add = add_norm};
    return sum_over_sources(context, &sources, m, error);
}

const Observable column_norm = {
    "column-norm",
    AT_EACH_MASS,
    measure,
    {{.name = "column_norm"}},
    .depends_on = {[MAX_ITERATIONS] = true},
    .has_fermions = true,
    .solves = solves,
};

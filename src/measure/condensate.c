// Re tr S per site, as the mean of b^H S b over noise vectors b. S is the propagator of sources.h.
// With a twist there is also Re tr i Sigma_3 S per site.
#include "measure/sources.h"

static bool shape_at(const MeasureOptions *options, int place, Shape *shape) {
    *shape = place == 0 ? (Shape){.name = "condensate"} : (Shape){.name = "twisted_condensate"};
    return place <= options->action->has_twist;
}

static int64_t solves(const MeasureOptions *options) {
    return options->effort.of[NOISE_VECTORS];
}

static void add_product(const MeasureContext *context, int64_t source, double *sums) {
    (void)source;
    Complex products[2] = {0, 0};
    for (int block = 0; block < 2; block++) {
        const Vector b = vector_block(context->vectors[SOURCE], block);
        const Vector x = vector_block(context->vectors[SOLUTION], block);
        vector_local_gram((Matrix){&products[block], 1, 1, 1}, &b, &x, GRAM_WHOLE);
    }
    sums[0] += creal(products[0] + products[1]);
    if (context->options.action->has_twist)
        sums[1] -= cimag(products[0] - products[1]);
}

static bool measure(const MeasureContext *context, Measurement *m, Error *error) {
    const int64_t noise_vectors = solves(&context->options);
    const double volume = (double)lattice_volume(context->gauge->lattice);
    const size_t values = 1 + context->options.action->has_twist;
    const Sources sources = {noise_vectors, values, (double)noise_vectors * volume,
                             set_noise_source, .add = add_product};
    return sum_over_sources(context, &sources, m, error);
}

const Observable condensate_observable = {
    "condensate",
    AT_EACH_MASS,
    measure,
    .shape = shape_at,
    .depends_on = {[NOISE_VECTORS] = true, [MAX_ITERATIONS] = true},
    .has_fermions = true,
    .solves = solves,
};

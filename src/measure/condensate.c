// Re tr S per site, as the mean of b^H S b over noise vectors b. S is the propagator of sources.h.
#include "measure/sources.h"

static bool series(const MeasureOptions *options, int place, SeriesShape *shape) {
    (void)options;
    *shape = (SeriesShape){"condensate", NO_TIME, 1};
    return place == 0;
}

static int64_t solves(const MeasureOptions *options, const FermionAction *action) {
    (void)action;
    return options->extent.of[NOISE_VECTORS];
}

static void add_product(const MeasureContext *context, int64_t source, const void *data,
                        double *sums) {
    (void)source;
    (void)data;
    Complex product = 0;
    vector_local_gram((Matrix){&product, 1, 1, 1}, &context->vectors[SOURCE],
                      &context->vectors[SOLUTION], GRAM_WHOLE);
    sums[0] += creal(product);
}

static bool measure(const MeasureContext *context, Measurement *m, int count, Error *error) {
    (void)count;
    const int64_t noise_vectors = solves(&context->options, context->dirac->action);
    const double volume = (double)lattice_volume(context->gauge->lattice);
    const Sources sources = {noise_vectors, 1, (double)noise_vectors * volume, set_noise_source,
                             .add = add_product};
    return sum_over_sources(context, &sources, m, error);
}

const Observable condensate_observable = {
    "condensate",
    AT_EACH_MASS,
    measure,
    series,
    .depends_on = {[NOISE_VECTORS] = true, [MAX_ITERATIONS] = true},
    .has_fermions = true,
    .solves = solves,
};

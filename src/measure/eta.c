// The disconnected part of the flavour singlet's correlator, for one flavour:
//
//   sum over y of L(y) L(y + t) / V,     L(y) = sum over x of tr Sigma_3 D^-1(n, n).
//
// The loops L are real, because Q is Hermitian. They are exact where the lattice is small enough
// for an elimination, and come from noise vectors elsewhere. The connected part is the pion's
// correlator.
#include "base/ranks.h"
#include "measure/sources.h"

static bool shape_at(const MeasureOptions *options, int place, Shape *shape) {
    *shape = (Shape){"eta_disconnected", .axes = {{TIME_AXIS, options->size[Y], 0}}};
    return place == 0;
}

static int64_t solves(const MeasureOptions *options) {
    return determinant_is_affordable(options->action, options->size)
               ? 0
               : options->effort.of[NOISE_VECTORS];
}

static bool check(const MeasureOptions *options, Error *error) {
    return solves(options) != 1 ||
           FAIL(error, "on a lattice of this size eta comes from noise, and needs "
                       "measure.noise_vectors = 2 or more");
}

// products[t] += weight * sum over y of loops[y] loops[y + t]
static void add_products(double *products, double weight, const double *loops, int ny) {
    for (int y = 0; y < ny; y++) {
        for (int t = 0; t < ny - y; t++)
            products[t] += weight * loops[y] * loops[y + t];
        for (int t = ny - y; t < ny; t++)
            products[t] += weight * loops[y] * loops[y + t - ny];
    }
}

// Until a measurement ends, its values are the products and then the loops.
static void finish(const Lattice *lattice, Measurement *m, double weight) {
    const int ny = lattice->size[Y];
    add_products(m->values.at, weight, m->values.at + ny, ny);
    m->values.count = (size_t)ny;
}

static bool measure_exactly(const MeasureContext *context, Measurement *m, Error *error) {
    const Lattice *lattice = context->gauge->lattice;
    const int ny = lattice->size[Y];
    numbers_append(&m->values, 2 * (size_t)ny, NULL, error);
    if (!all_succeeded(lattice->grid.comm, error))
        return false;
    const Elimination *exact = eliminate_for(context, m);
    // The contact term of a PhysicalPropagator is the same for both spins, and cancels.
    const double scale = action_propagator(context->dirac->action, m->mass).scale;
    double *loops = m->values.at + ny;
    for (int y = 0; y < lattice->local[Y]; y++)
        for (int x = 0; x < lattice->local[X]; x++) {
            const SiteInverse *s = determinant_site_inverse(exact->determinant, x, y);
            loops[lattice->origin[Y] + y] += scale * creal(s->diagonal[0][0] - s->diagonal[1][1]);
        }
    sum_over_ranks(lattice->grid.comm, loops, ny);
    finish(lattice, m, 1 / (double)lattice_volume(lattice));
    return m->is_finished = true;
}

// The product of a noise vector's loops with themselves is biased. So it is subtracted here from
// the product of the sums, which leaves all pairs of different vectors.
static void add_noisy_loops(const MeasureContext *context, int64_t source, double *sums) {
    (void)source;
    const Lattice *lattice = context->gauge->lattice;
    const int ny = lattice->size[Y];
    double *loops = sums + ny;
    for (int spin = 0; spin < 2; spin++)
        for (int y = 0; y < lattice->local[Y]; y++)
            for (int x = 0; x < lattice->local[X]; x++)
                loops[lattice->origin[Y] + y] +=
                    (spin == 0 ? 1 : -1) *
                    creal(conj(spinor_get(lattice, context->vectors[SOURCE], spin, x, y)) *
                          spinor_get(lattice, context->vectors[SOLUTION], spin, x, y));
    sum_over_ranks(lattice->grid.comm, loops, ny);
    // The caller adds up the ranks' shares, so the first rank's is the whole.
    if (is_root(lattice->grid.comm))
        add_products(sums, -1, loops, ny);
    else
        memset(loops, 0, (size_t)ny * sizeof *loops);
}

static bool measure(const MeasureContext *context, Measurement *m, Error *error) {
    const Lattice *lattice = context->gauge->lattice;
    const int64_t vectors = solves(&context->options);
    if (vectors == 0)
        return measure_exactly(context, m, error);
    const double divisor = (double)(vectors * (vectors - 1)) * (double)lattice_volume(lattice);
    const Sources sources = {vectors, 2 * (size_t)lattice->size[Y], divisor, set_noise_source,
                             .add = add_noisy_loops};
    if (!sum_over_sources(context, &sources, m, error))
        return false;
    finish(lattice, m, divisor); // each of the two loops has been divided by it
    return true;
}

const Observable eta_observable = {
    "eta",
    AT_EACH_MASS,
    measure,
    .shape = shape_at,
    .depends_on = {[NOISE_VECTORS] = true, [MAX_ITERATIONS] = true},
    .needs = {[FEATURE_MESONS] = true, [FEATURE_SPIN] = true, [FEATURE_HERMITIAN_Q] = true},
    .has_fermions = true,
    .solves = solves,
    .exact = EXACT_INVERSE,
    .check = check,
};

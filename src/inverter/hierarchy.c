#include "inverter/hierarchy.h"

enum {
    // Wider aggregates make the cycle cheaper, and its convergence worse near the critical mass.
    LATTICE_WIDTH = 8,
    NARROWEST_ON_LATTICE = NARROWEST_AGGREGATE + 1, // because its width in x is even
    WIDEST_ON_LATTICE = 16,
    COARSE_WIDTH = 4,
    COARSEST_SITES = 16,
    COARSE_ITERATIONS = 2,
    SWEEPS_PER_ITERATION = 3,
};
_Static_assert(WIDEST_ON_LATTICE <= MOST_AGGREGATE_ROWS / WIDEST_ON_LATTICE,
               "an aggregate must fit");

// How many sites a level has in place of `sites` lattice sites in one direction; 0 if they cannot
// be coarsened that far.
static int coarsened(const Hierarchy *hierarchy, int sites, int mu, int level) {
    const int most = sites / (mu == X ? NARROWEST_ON_LATTICE : NARROWEST_AGGREGATE);
    const int fewest = (sites + WIDEST_ON_LATTICE - 1) / WIDEST_ON_LATTICE;
    sites = MINIMUM(MAXIMUM(aggregate_count(sites, hierarchy->coarsening.aggregate), fewest), most);
    for (int above = 1; above < level; above++)
        sites = aggregate_count(sites, COARSE_WIDTH);
    return sites;
}

// A level's extent, summed over the ranks; 0 if some rank would have no site on it.
static int64_t extent_on(const Hierarchy *hierarchy, int mu, int level) {
    const Lattice *lattice = hierarchy->dirac->lattice;
    const int *shape = lattice->grid.shape;
    int64_t extent = 0;
    for (int position = 0; position < shape[mu]; position++) {
        const Lattice share =
            lattice_geometry(lattice->size, shape, position * (mu ? shape[X] : 1));
        if (coarsened(hierarchy, share.local[mu], mu, level) == 0)
            return 0;
        extent += coarsened(hierarchy, share.local[mu], mu, level);
    }
    return extent;
}

bool hierarchy_start(Hierarchy *hierarchy, void *owner, const Dirac *dirac, Operator *finest,
                     Error *error) {
    const Lattice *lattice = dirac->lattice;
    Coarsening *c = &hierarchy->coarsening;
    *c = (Coarsening){c->aggregate ? c->aggregate : LATTICE_WIDTH,
                      c->test_vectors ? c->test_vectors : COARSE_MODES};
    if (c->aggregate < NARROWEST_ON_LATTICE || c->aggregate > WIDEST_ON_LATTICE)
        return FAIL(error, "an aggregate must be from %d to %d sites wide", NARROWEST_ON_LATTICE,
                    WIDEST_ON_LATTICE);
    if (c->test_vectors < 1 || c->test_vectors > COARSE_MODES)
        return FAIL(error, "multigrid takes from 1 to %d test vectors", COARSE_MODES);
    hierarchy->dirac = dirac;
    hierarchy->levels[0].a = finest;
    hierarchy->count = 1;
    int64_t volume = lattice_volume(lattice);
    for (int level = 1; !error->failed && (level == 1 || volume > COARSEST_SITES); level++) {
        volume = extent_on(hierarchy, X, level) * extent_on(hierarchy, Y, level);
        if (volume == 0)
            break;
        const int sites[2] = {coarsened(hierarchy, lattice->local[X], X, level),
                              coarsened(hierarchy, lattice->local[Y], Y, level)};
        Coarse *coarse = &hierarchy->coarse[level - 1];
        Aggregates *aggregates = &hierarchy->aggregates[level - 1];
        hierarchy->count++;
        if (coarse_start(coarse, owner, dirac, sites, volume, error))
            aggregates_start(aggregates, owner, level > 1 ? coarse - 1 : NULL, coarse, error);
        hierarchy->levels[level - 1].transfer = aggregates_transfer(aggregates);
        hierarchy->levels[level].a = &coarse->a;
        hierarchy->levels[level].relaxation = coarse_relaxation(coarse);
    }
    return !error->failed;
}

static bool relax_on_lattice(const Dirac *dirac, Vector v, Vector work, int mode, StopCheck stop) {
    for (int step = 0; !must_abandon(stop); step++)
        if (!dirac->action->relax(dirac, v, work, mode, step))
            return true;
    return false;
}

// Inverse iteration, with a few sweeps for each solve. So that the modes serve every mass, the
// spectrum is centred on 2, which puts it just to the right of 0 on any field.
static bool relax_on_coarse(Coarse *coarse, Vector v, Vector work, StopCheck stop) {
    for (int step = 0; step < COARSE_ITERATIONS; step++) {
        if (must_abandon(stop))
            return false;
        vector_scale(work, 1 / vector_norm(v), v);
        vector_zero(v);
        coarse_sweep(coarse, 2, v, work, SWEEPS_PER_ITERATION);
    }
    return true;
}

// On a coarse level, the modes start as the restrictions of those on the level above. Modes
// beyond the test vectors stay zero, and so do their columns of the prolongation.
static bool set_up_level(Hierarchy *hierarchy, int level, StopCheck stop) {
    const Aggregates *aggregates = &hierarchy->aggregates[level];
    const Vector work = aggregates->modes[COARSE_MODES];
    for (int mode = 0; mode < hierarchy->coarsening.test_vectors; mode++) {
        const Vector v = aggregates->modes[mode];
        if (level == 0 ? !relax_on_lattice(hierarchy->dirac, v, work, mode, stop)
                       : !relax_on_coarse(&hierarchy->coarse[level - 1], v, work, stop))
            return false;
    }
    aggregates_orthonormalize(aggregates,
                              level + 2 < hierarchy->count ? aggregates[1].modes : NULL);
    if (must_abandon(stop))
        return false;
    aggregates_project(aggregates);
    return true;
}

bool hierarchy_set_up(Hierarchy *hierarchy, StopCheck stop) {
    for (int level = 0; level + 1 < hierarchy->count; level++)
        if (!set_up_level(hierarchy, level, stop))
            return false;
    return true;
}

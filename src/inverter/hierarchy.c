#include "inverter/hierarchy.h"

#include "lattice/spinor.h"

enum {
    FINE_WORK = 2,
    // Wider aggregates make the cycle cheaper, and its convergence worse near the critical mass.
    LATTICE_WIDTH = 8,
    COARSE_WIDTH = 4,
    COARSEST_SITES = 16,
    LATTICE_RELAXATIONS = 60,
    COARSE_RELAXATIONS = 20,
};

// How many sites are left of `sites` on a level; 0 if they cannot be coarsened so far.
static int coarsened(int sites, int mu, int level) {
    for (int above = 0; above < level; above++) {
        // On the lattice, widths are even.
        const int most = above == 0 && mu == X ? sites / (NARROWEST_AGGREGATE + 1) : sites;
        sites = MINIMUM(aggregate_count(sites, above == 0 ? LATTICE_WIDTH : COARSE_WIDTH), most);
    }
    return sites;
}

// The whole level's extent, from every rank's share; 0 if some rank has none.
static int64_t extent_on(const Lattice *lattice, int mu, int level) {
    const int *shape = lattice->grid.shape;
    int64_t extent = 0;
    for (int position = 0; position < shape[mu]; position++) {
        const Lattice share =
            lattice_geometry(lattice->size, shape, position * (mu ? shape[X] : 1));
        if (coarsened(share.local[mu], mu, level) == 0)
            return 0;
        extent += coarsened(share.local[mu], mu, level);
    }
    return extent;
}

void hierarchy_outline(Hierarchy *hierarchy, const Lattice *lattice, Operator *finest) {
    hierarchy->levels[0].a = finest;
    int64_t sites = lattice_volume(lattice);
    for (hierarchy->count = 1; hierarchy->count == 1 || sites > COARSEST_SITES;
         hierarchy->count++) {
        const int level = hierarchy->count;
        sites = extent_on(lattice, X, level) * extent_on(lattice, Y, level);
        if (sites == 0)
            break;
        Coarse *coarse = &hierarchy->coarse[level - 1];
        Aggregates *aggregates = &hierarchy->aggregates[level - 1];
        coarse_outline(coarse, lattice,
                       (int[]){coarsened(lattice->local[X], X, level),
                               coarsened(lattice->local[Y], Y, level)});
        coarse->space.dimension = 2 * sites * MODES;
        *aggregates = (Aggregates){lattice, level > 1 ? coarse - 1 : NULL, .coarse = coarse};
        hierarchy->levels[level - 1].transfer = aggregates_transfer(aggregates);
        hierarchy->levels[level].a = &coarse->a;
    }
}

static const Space *space_above(const Aggregates *aggregates) {
    return aggregates->fine ? &aggregates->fine->space : &aggregates->lattice->spinors;
}

size_t hierarchy_bytes(const Hierarchy *hierarchy) {
    size_t bytes = 0;
    for (int i = 0; i + 1 < hierarchy->count; i++)
        bytes += coarse_bytes(&hierarchy->coarse[i]) +
                 (MODES + FINE_WORK) * vector_bytes(space_above(&hierarchy->aggregates[i]), SINGLE);
    return bytes;
}

bool hierarchy_allocate(Hierarchy *hierarchy, Wilson *wilson, Error *error) {
    hierarchy->wilson = wilson;
    for (int i = 0; i + 1 < hierarchy->count && !error->failed; i++) {
        Aggregates *aggregates = &hierarchy->aggregates[i];
        aggregates->ranges = allocate(2 * (size_t)aggregates->coarse->sites[X], sizeof(int), error);
        aggregates->modes =
            vectors_create(space_above(aggregates), SINGLE, MODES + FINE_WORK, error);
        coarse_allocate(aggregates->coarse, &wilson->mass, error);
    }
    return !error->failed;
}

void hierarchy_release(Hierarchy *hierarchy) {
    for (int i = 0; i + 1 < hierarchy->count; i++) {
        free(hierarchy->aggregates[i].ranges);
        free(hierarchy->aggregates[i].modes);
        coarse_release(&hierarchy->coarse[i]);
    }
}

// Power iteration brings out the eigenvalues of D that lie furthest to the left, whatever the mass.
// With H^2 alone, those far up the imaginary axis would come too, so it uses 1 + H^2 / 14.
static void relax_on_lattice(Hopping *hopping, Vector v) {
    const Hop there = {.target = ONTO_ODD, .out = v, .in = v, .hop = {0.27, 0.27}};
    const Hop back = {ONTO_EVEN, v, v, v, .hop = {0.135, 0.135}, .diagonal = {0.5, 0.5}};
    for (int step = 0; step < LATTICE_RELAXATIONS; step++) {
        hopping_apply(hopping, &there);
        hopping_apply(hopping, &back);
    }
    hopping_apply(hopping, &there);
    vector_scale(v, 1 / vector_norm(v), v);
}

// At PACKED_MASS those eigenvalues are the largest.
static void relax_on_coarse(Operator *a, Vector v, Vector work) {
    for (int step = 0; step < COARSE_RELAXATIONS; step++) {
        operator_apply(a, work, v);
        operator_apply(a, v, work);
    }
    vector_scale(v, 1 / vector_norm(v), v);
}

// Below the lattice, the modes start as the images of those above.
static bool set_up_level(Hierarchy *hierarchy, int level, Error *error) {
    const Aggregates *aggregates = &hierarchy->aggregates[level];
    const Vector *modes = aggregates->modes;
    const Vector *work = modes + MODES;
    Operator *a = level == 0 ? &hierarchy->wilson->operators[FORM_D] : hierarchy->levels[level].a;
    Vector *coarse_work = vectors_create(&aggregates->coarse->space, SINGLE, 1, error);
    if (!coarse_work)
        return false;
    for (int mode = 0; mode < MODES; mode++)
        if (level == 0) {
            spinor_set_random(aggregates->lattice, modes[mode],
                              (RandomStream){0, RANDOM_TEST_VECTORS, (uint32_t)mode, 0});
            relax_on_lattice(hierarchy->wilson->hopping, modes[mode]);
        } else {
            relax_on_coarse(a, modes[mode], work[0]);
        }
    aggregates_orthonormalize(aggregates, *coarse_work,
                              level + 2 < hierarchy->count ? aggregates[1].modes : NULL);
    aggregates_project(aggregates, a, work, *coarse_work);
    free(coarse_work);
    return true;
}

bool hierarchy_set_up(Hierarchy *hierarchy, Error *error) {
    const double mass = hierarchy->wilson->mass;
    hierarchy->wilson->mass = PACKED_MASS;
    for (int level = 0; level + 1 < hierarchy->count && set_up_level(hierarchy, level, error);)
        level++;
    hierarchy->wilson->mass = mass;
    return !error->failed;
}

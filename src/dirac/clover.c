#include "dirac/clover.h"

#include "base/threads.h"
#include "gauge/plaquettes.h"

enum { THREAD_GRAIN = 2048 }; // sites below which another thread does not pay

Clover *clover_create(const Lattice *lattice, double csw, Error *error) {
    Clover *clover = owner_create(lattice->grid.comm, sizeof *clover, error);
    if (!clover)
        return NULL;
    *clover = (Clover){lattice, .csw = csw};
    for (Precision precision = SINGLE; precision <= DOUBLE; precision++) {
        clover->in_rows[precision] = owner_keep(
            clover, vectors_create_first_block(&lattice->half_spinors, precision, 1, error), error);
        if (lattice->sub_blocks)
            clover->in_sub_blocks[precision] =
                owner_keep(clover,
                           vectors_create_first_block(&lattice->half_spinors_in_sub_blocks,
                                                      precision, 1, error),
                           error);
    }
    clover->sines = plaquette_values_create(clover, lattice, 1, error);
    clover->cosines = plaquette_values_create(clover, lattice, 1, error);
    clover->slopes = owned_field(clover, bordered_volume(lattice) * sizeof(double), error);
    clover->halo = owner_keep(clover, bordered_halo_create(lattice, 1, error), error);
    return owner_finish(clover, error);
}

static double *entry_of(const Vector *c, size_t index, Parity parity) {
    return (double *)c->block[0] + chunk_offset(index) + (parity == ODD ? CHUNK : 0);
}

static double *entry_at(const Clover *clover, int x, int y) {
    const Lattice *lattice = clover->lattice;
    return entry_of(clover->in_rows[DOUBLE], (size_t)y * lattice->half_row + (size_t)x / 2,
                    site_parity(lattice, x, y));
}

double clover_at(const Clover *clover, int x, int y) {
    return *entry_at(clover, x, y);
}

static void share_rows(const Lattice *lattice, RangeTask *task, const void *context, int rows) {
    threads_run(task, context, (size_t)rows, (size_t)(THREAD_GRAIN / lattice->local[X]), 0, NULL);
}

static void sum_leaves(const void *context, size_t begin, size_t end, double *sums) {
    (void)sums;
    const Clover *clover = context;
    for (int y = (int)begin; y < (int)end; y++) {
        const double *below = clover->sines + bordered_index(clover->lattice, 0, y - 1);
        const double *above = clover->sines + bordered_index(clover->lattice, 0, y);
        for (int x = 0; x < clover->lattice->local[X]; x++)
            *entry_at(clover, x, y) =
                -clover->csw / 8 * (below[x - 1] + below[x] + above[x - 1] + above[x]);
    }
}

static void copy_to_sub_blocks(const Clover *clover) {
    const SubBlocks *blocks = clover->lattice->sub_blocks;
    for (Parity parity = EVEN; parity <= ODD; parity++)
        for (size_t entry = 0; entry < blocks->chunk_count * CHUNK; entry++) {
            const SubBlockSite site = blocks->sites[parity][entry];
            *entry_of(clover->in_sub_blocks[DOUBLE], entry, parity) =
                clover_at(clover, site.x, site.y);
        }
    vector_scale(*clover->in_sub_blocks[SINGLE], 1, *clover->in_sub_blocks[DOUBLE]);
}

void clover_load(Clover *clover, const Gauge *gauge) {
    const Lattice *lattice = clover->lattice;
    plaquette_phases(gauge, clover->cosines, clover->sines);
    share_rows(lattice, sum_leaves, clover, lattice->local[Y]);
    vector_scale(*clover->in_rows[SINGLE], 1, *clover->in_rows[DOUBLE]);
    if (lattice->sub_blocks)
        copy_to_sub_blocks(clover);
}

typedef struct {
    const Clover *clover;
    double *derivative;
    double weight;
    CloverSlope *slope;
    const void *context;
} DerivativeJob;

static void set_slopes(const void *context, size_t begin, size_t end, double *sums) {
    (void)sums;
    const DerivativeJob *job = context;
    const Lattice *lattice = job->clover->lattice;
    for (int y = (int)begin; y < (int)end; y++)
        for (int x = 0; x < lattice->local[X]; x++)
            job->clover->slopes[bordered_index(lattice, x, y)] = job->slope(job->context, x, y);
}

// The derivative by a plaquette's angle, which enters C at its four corners, over -csw / 8.
static double plaquette_slope(const Clover *clover, int x, int y) {
    const double *lower = clover->slopes + bordered_index(clover->lattice, x, y);
    const double *upper = lower + bordered_width(clover->lattice);
    return clover->cosines[bordered_index(clover->lattice, x, y)] *
           (lower[0] + lower[1] + upper[0] + upper[1]);
}

static void add_rows(const void *context, size_t begin, size_t end, double *sums) {
    (void)sums;
    const DerivativeJob *job = context;
    const Clover *clover = job->clover;
    const double weight = -clover->csw / 8 * job->weight;
    for (int y = (int)begin; y < (int)end; y++) {
        double *by_x = job->derivative + (size_t)y * (size_t)clover->lattice->local[X];
        double *by_y = by_x + lattice_local_volume(clover->lattice);
        double left = plaquette_slope(clover, -1, y);
        for (int x = 0; x < clover->lattice->local[X]; x++) {
            const double here = plaquette_slope(clover, x, y);
            by_x[x] += weight * (here - plaquette_slope(clover, x, y - 1));
            by_y[x] += weight * (left - here);
            left = here;
        }
    }
}

void clover_add_derivative(Clover *clover, double *derivative, double weight, CloverSlope *slope,
                           const void *context) {
    const Lattice *lattice = clover->lattice;
    const DerivativeJob job = {clover, derivative, weight, slope, context};
    share_rows(lattice, set_slopes, &job, lattice->local[Y]);
    bordered_update(lattice, clover->halo, clover->slopes, 1);
    share_rows(lattice, add_rows, &job, lattice->local[Y]);
}

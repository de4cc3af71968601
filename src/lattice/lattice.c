#include "lattice/lattice.h"

#include "base/memory.h"
#include "base/ranks.h"

#include <math.h>

// The time that a site on a face costs, in units of an interior site. Columns are gathered entry by
// entry, whereas rows are copied whole.
static const double face_cost[2] = {24, 4};

// A rectangle's origin and extent along each direction are multiples of this.
static const int step[2] = {2, 1};

static bool is_extent(int64_t n) {
    return n >= MIN_EXTENT && n <= MAX_EXTENT && n % 2 == 0;
}

bool lattice_check_size(int64_t nx, int64_t ny, Error *error) {
    return (is_extent(nx) && is_extent(ny) && nx * ny <= MAX_VOLUME) ||
           FAIL(error,
                "a %lld x %lld lattice is not possible: extents must be even, from %d to %d, "
                "with at most 2^34 sites in all",
                (long long)nx, (long long)ny, MIN_EXTENT, MAX_EXTENT);
}

static bool grid_fits(const int size[2], const int shape[2]) {
    return shape[X] <= size[X] / step[X] && shape[Y] <= size[Y] / step[Y];
}

Lattice lattice_geometry(const int size[2], const int shape[2], int rank) {
    Lattice lattice = {.grid = {.shape = {shape[X], shape[Y]}}, .size = {size[X], size[Y]}};
    const int position[2] = {rank % shape[X], rank / shape[X]};
    const int rank_stride[2] = {1, shape[X]};
    for (int mu = X; mu <= Y; mu++) {
        const int share = size[mu] / step[mu] / shape[mu];
        const int spare = size[mu] / step[mu] % shape[mu];
        lattice.origin[mu] = step[mu] * (position[mu] * share + MINIMUM(position[mu], spare));
        lattice.local[mu] = step[mu] * (share + (position[mu] < spare));
        for (Side side = BACKWARD; side <= FORWARD; side++) {
            const int there = (position[mu] + (side == FORWARD ? 1 : shape[mu] - 1)) % shape[mu];
            lattice.grid.neighbour[mu][side] = rank + (there - position[mu]) * rank_stride[mu];
        }
    }
    lattice.half_row = round_up((size_t)lattice.local[X] / 2, CHUNK);
    const size_t half = lattice.half_row * (size_t)lattice.local[Y];
    const int64_t volume = lattice_volume(&lattice);
    lattice.spinors = (Space){.length = {2 * half, 2 * half}, .dimension = 2 * volume};
    lattice.half_spinors = lattice.one_component =
        (Space){.length = {half, half}, .dimension = volume};
    return lattice;
}

static double grid_cost(const int size[2], const int shape[2]) {
    const Lattice largest = lattice_geometry(size, shape, 0);
    double cost = (double)largest.spinors.length[0];
    for (int mu = X; mu <= Y; mu++)
        if (shape[mu] > 1)
            cost += 2 * face_cost[mu] * largest.local[1 - mu];
    return cost;
}

static bool find_best_grid(const int size[2], int ranks, int best[2]) {
    double least_cost = INFINITY;
    bool found = false;
    for (int columns = 1; columns <= MINIMUM(ranks, size[X]); columns++) {
        const int shape[2] = {columns, ranks / columns};
        if (ranks % columns != 0 || !grid_fits(size, shape) || grid_cost(size, shape) >= least_cost)
            continue;
        least_cost = grid_cost(size, shape);
        best[X] = shape[X];
        best[Y] = shape[Y];
        found = true;
    }
    return found;
}

static bool refuse_rank_count(const int size[2], int ranks, Error *error) {
    const int64_t most = (int64_t)(size[X] / step[X]) * size[Y];
    int shape[2];
    int fewer = (int)MINIMUM(ranks, most);
    while (!find_best_grid(size, fewer, shape))
        fewer--;
    int other = ranks > most ? fewer - 1 : ranks;
    while (!find_best_grid(size, other, shape))
        other += ranks > most ? -1 : 1;
    return FAIL(error,
                "a %d x %d lattice cannot be shared among %d ranks, as each needs at least 2 "
                "columns and 1 row; use %d or %d ranks, for example",
                size[X], size[Y], ranks, MINIMUM(fewer, other), MAXIMUM(fewer, other));
}

bool lattice_choose_grid(const int size[2], int ranks, int shape[2], Error *error) {
    if (shape[X] == 0)
        return find_best_grid(size, ranks, shape) || refuse_rank_count(size, ranks, error);
    if ((int64_t)shape[X] * shape[Y] != ranks)
        return FAIL(error, "a grid of %d x %d ranks does not match the %d running; use auto",
                    shape[X], shape[Y], ranks);
    if (!grid_fits(size, shape))
        return FAIL(error, "a %d x %d lattice allows at most %d x %d ranks, not %d x %d; use auto",
                    size[X], size[Y], size[X] / step[X], size[Y], shape[X], shape[Y]);
    return true;
}

void lattice_set_isa(Lattice *lattice, Isa isa) {
    lattice->isa = isa;
    lattice->spinors.isa = lattice->half_spinors.isa = lattice->one_component.isa = isa;
    lattice->half_spinors_in_sub_blocks.isa = isa;
    lattice->even_sites.isa = lattice->even_sites_in_sub_blocks.isa = isa;
}

static Space first_block_of(Space space) {
    space.length[1] = 0;
    space.dimension /= 2;
    return space;
}

static void add_sub_blocks(Lattice *lattice, Error *error) {
    Space *space = &lattice->half_spinors_in_sub_blocks;
    *space = lattice->half_spinors;
    space->length[0] = space->length[1] = lattice_local_volume(lattice) / 2;
    lattice->even_sites_in_sub_blocks = first_block_of(*space);
    size_t *indices = allocate(lattice_local_volume(lattice), sizeof *indices, error);
    if (!indices)
        return;
    for (int y = 0; y < lattice->size[Y]; y++)
        for (int x = 0; x < lattice->size[X]; x++)
            indices[global_index(lattice, 0, x, y)] = spinor_index(lattice, x, y);
    lattice->sub_blocks =
        owner_keep(lattice, sub_blocks_create(lattice->size, indices, error), error);
    free(indices);
}

static void release_comm(void *comm) {
    comm_release(comm);
}

Lattice *lattice_create(Comm comm, const int size[2], const int wished_shape[2], Isa isa,
                        Error *error) {
    int shape[2] = {wished_shape ? wished_shape[X] : 0, wished_shape ? wished_shape[Y] : 0};
    if (!lattice_check_size(size[X], size[Y], error) ||
        !lattice_choose_grid(size, rank_count(comm), shape, error))
        return NULL;
    Lattice *lattice = owner_create(comm, sizeof *lattice, error);
    if (!lattice)
        return NULL;
    *lattice = lattice_geometry(size, shape, own_rank(comm));
    // Not a Cartesian communicator: Open MPI 4 can corrupt files written through one.
    lattice->grid.comm = comm_copy(comm);
    owner_add(lattice, &lattice->grid.comm, release_comm, error);
    lattice->spinors.comm = lattice->half_spinors.comm = lattice->grid.comm;
    lattice->one_component = lattice->half_spinors;
    lattice->even_sites = first_block_of(lattice->half_spinors);
    if (is_alone(comm) && sub_blocks_suit(size))
        add_sub_blocks(lattice, error);
    lattice_set_isa(lattice, isa);
    return owner_finish(lattice, error);
}

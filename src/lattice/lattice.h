// A periodic nx x ny lattice, cut into one rectangle per rank. Direction 0 is x and 1 is y.
//
// Rectangles start at even x and have even widths, so every local row holds as many even sites as
// odd ones. Sizes need not divide evenly: rectangles then differ by two columns or one row.
#ifndef SCHWINGER_LATTICE_LATTICE_H
#define SCHWINGER_LATTICE_LATTICE_H

#include "lattice/directions.h"
#include "lattice/sub_blocks.h"
#include "linalg/vector.h"

enum { MIN_EXTENT = 4, MAX_EXTENT = 1 << 20 };
#define MAX_VOLUME (INT64_C(1) << 34)

// One rank's place in the grid of ranks.
typedef struct {
    Comm comm;
    int shape[2];
    int neighbour[2][2]; // [direction][side]
} RankGrid;

typedef struct {
    RankGrid grid;
    Isa isa;
    int size[2];
    int origin[2], local[2]; // this rank's rectangle
    // Spinors hold each spin as [y][parity][x / 2], and half spinors, which have the sites of one
    // parity, as [y][x / 2]. A half row is padded to whole chunks, and then has this many entries.
    size_t half_row;
    Space spinors, half_spinors;
    Space one_component; // the blocks are the even and the odd sites, each as [y][x / 2]
    Space even_sites;    // the same with an empty second block
    // Some small lattices have a second, faster layout of half spinors. Otherwise this is NULL.
    SubBlocks *sub_blocks;
    Space half_spinors_in_sub_blocks, even_sites_in_sub_blocks;
} Lattice;

bool lattice_check_size(int64_t nx, int64_t ny, Error *error);

// If `shape` is {0, 0}, sets it to the fastest grid of `ranks` ranks. Otherwise checks that it
// fits.
bool lattice_choose_grid(const int size[2], int ranks, int shape[2], Error *error);

// The geometry of one rank in a grid of this shape, without a communicator.
Lattice lattice_geometry(const int size[2], const int shape[2], int rank);

// Collective, on a private copy of `comm`.  `wished_shape` may be NULL or {0, 0} to choose it.
Lattice *lattice_create(Comm comm, const int size[2], const int wished_shape[2], Isa isa,
                        Error *error);

// Changes the kernels of the lattice's own spaces and of whatever is created on it afterwards.
void lattice_set_isa(Lattice *lattice, Isa isa);

static inline int64_t lattice_volume(const Lattice *lattice) {
    return (int64_t)lattice->size[X] * lattice->size[Y];
}

static inline size_t lattice_local_volume(const Lattice *lattice) {
    return (size_t)lattice->local[X] * (size_t)lattice->local[Y];
}

// The functions below take local coordinates.

static inline Parity site_parity(const Lattice *lattice, int x, int y) {
    return (x + y + lattice->origin[Y]) & 1;
}

// The position of (component, y, x) in a global array: the same on any ranks.
static inline uint64_t global_index(const Lattice *lattice, int component, int x, int y) {
    const uint64_t row =
        (uint64_t)component * (uint64_t)lattice->size[Y] + (uint64_t)(lattice->origin[Y] + y);
    return row * (uint64_t)lattice->size[X] + (uint64_t)(lattice->origin[X] + x);
}

static inline size_t spinor_index(const Lattice *lattice, int x, int y) {
    return (2 * (size_t)y + site_parity(lattice, x, y)) * lattice->half_row + (size_t)x / 2;
}

// Where a half row starts in a spinor or half spinor.
static inline size_t half_row_start(const Lattice *lattice, Vector v, int y, Parity parity) {
    return (v.space == &lattice->spinors ? 2 * (size_t)y + parity : (size_t)y) * lattice->half_row;
}

#endif

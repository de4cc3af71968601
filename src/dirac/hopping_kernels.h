// The SIMD stencil behind hopping_apply.
#ifndef SCHWINGER_DIRAC_HOPPING_KERNELS_H
#define SCHWINGER_DIRAC_HOPPING_KERNELS_H

#include "base/memory.h"
#include "dirac/hopping.h"

// The `count` rows from `first` on take turns in the memory of the first `mask` + 1 of them, which
// is a power of two. All other rows are in their own place.
typedef struct {
    int first, count, mask;
} RowRing;

typedef struct {
    const Lattice *lattice;
    const Hop *hop;
    Vector links;
    // [direction][side]: the neighbours' face of `in` as a vector that holds one row, or one entry
    // per row. Without blocks where the rank is its own neighbour.
    Vector ghost[2][2];
    bool prefetches;
    bool bypasses_cache; // `out` is written with non-temporal stores
    RowRing in_ring, out_ring;
} HopJob;

// The rows [first_row, end_row), and of their half rows the entries [first, end): whole chunks.
typedef struct {
    int first_row, end_row;
    size_t first, end;
} HopRegion;

typedef struct {
    void (*hop)(const HopJob *job, HopRegion region, Products *products);
} HoppingKernels;

DECLARE_KERNELS(HoppingKernels, hopping_kernels_single);
DECLARE_KERNELS(HoppingKernels, hopping_kernels_double);

#endif

// SIMD loops over chunked complex arrays. `length` counts entries and is a multiple of CHUNK.
#ifndef SCHWINGER_LINALG_VECTOR_KERNELS_H
#define SCHWINGER_LINALG_VECTOR_KERNELS_H

#include "linalg/vector.h"

// The entries [begin, begin + length) of one block.
typedef struct {
    int block;
    size_t begin, length;
} Tile;

static inline void *tile_data(Vector v, Tile tile) {
    return (char *)v.block[tile.block] + 2 * tile.begin * real_size(v.precision);
}

typedef struct {
    // out = sum of weights[j] * terms[j], added to out if `keep`.
    void (*combine)(void *out, bool keep, int count, const Complex *weights, const Vector *terms,
                    Tile tile);
    void (*gram)(Matrix product, const Vector *left, const Vector *right, int band, Tile tile);
    // out = scale * in, added to out if `keep`; by the precision of `out`.
    void (*scale_into[PRECISION_COUNT])(void *out, bool keep, double scale, const void *in,
                                        size_t length);
} VectorKernels;

DECLARE_KERNELS(VectorKernels, vector_kernels_single);
DECLARE_KERNELS(VectorKernels, vector_kernels_double);

#endif

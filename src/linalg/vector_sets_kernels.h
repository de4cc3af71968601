// The SIMD loops of vector_sets.h.
#ifndef SCHWINGER_LINALG_VECTOR_SETS_KERNELS_H
#define SCHWINGER_LINALG_VECTOR_SETS_KERNELS_H

#include "linalg/vector_kernels.h"

// out = weight * in * c, added to `out` if `accumulates`. For a Gram matrix, c += in^H out instead.
typedef struct {
    const Vector *out, *in;
    Matrix c;
    double weight;
    bool accumulates, is_gram;
} SetProduct;

typedef struct {
    void (*multiply)(const SetProduct *product, Tile tile);
    void (*add_gram)(const SetProduct *product, Tile tile);
} VectorSetKernels;

DECLARE_KERNELS(VectorSetKernels, vector_sets_kernels_double);

#endif

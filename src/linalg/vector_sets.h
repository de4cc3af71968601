// Products with sets of vectors, which are the columns of tall matrices. They are for sets that are
// too large for the caches, and pass over each of them once. All vectors are in double precision.
#ifndef SCHWINGER_LINALG_VECTOR_SETS_H
#define SCHWINGER_LINALG_VECTOR_SETS_H

#include "linalg/vector.h"

// Collective. The rows and columns of `product` say how many vectors there are. It starts as zero,
// as does the room between its columns, and becomes left^H right on the blocks that `left` has.
void vectors_gram(Matrix product, const Vector *left, const Vector *right);

// These are not collective, and no vector of `out` may be among those of `in`.

// out = in * c
void vectors_set_product(const Vector *out, const Vector *in, Matrix c);
// out += weight * in * c
void vectors_add_product(const Vector *out, double weight, const Vector *in, Matrix c);

#endif

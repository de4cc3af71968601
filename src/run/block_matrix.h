// The matrix of a job with [matrix].
#ifndef SCHWINGER_RUN_BLOCK_MATRIX_H
#define SCHWINGER_RUN_BLOCK_MATRIX_H

#include "matrix/sparse_matrix.h"
#include "settings/settings.h"

// Starts as {0}. It is one of the two kinds, and `plain` is its operator.
typedef struct {
    HainLuest *hain_luest;
    SparseMatrix *sparse;
    PlainOperator *plain;
} BlockMatrix;

// Collective. Loads the matrix or its adjoint, as a part of `owner`.
bool block_matrix_load(BlockMatrix *matrix, void *owner, Comm comm, const Settings *settings,
                       Transposition op, Isa isa, Error *error);

#endif

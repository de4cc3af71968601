// A sparse 2 x 2 block matrix, distributed by rows.
#ifndef SCHWINGER_MATRIX_SPARSE_MATRIX_H
#define SCHWINGER_MATRIX_SPARSE_MATRIX_H

#include "matrix/entries.h"

// Collective. `rows` come from rows_shared, and `entries` are those in this rank's rows. They are
// sorted here, and repeated ones are added up. The operator counts as Hermitian if the matrix is so
// within rounding errors; it applies the entries as they are given.
PlainOperator *sparse_matrix_create(BlockRows rows, MatrixEntries *entries, Isa isa, Error *error);

#endif

// A small dense block matrix as an Operator on one rank.
#ifndef SCHWINGER_TESTS_DENSE_OPERATOR_H
#define SCHWINGER_TESTS_DENSE_OPERATOR_H

#include "linalg/plain_operator.h"

enum { MOST_ROWS = 24 };

// Must not move.
typedef struct {
    int sizes[2], n;
    Complex at[MOST_ROWS][MOST_ROWS];
    PlainOperator plain;
    Vector *b, *x, *other;
} DenseOperator;

// With entries and b whose parts are seeded numbers in (-1, 1).
void dense_start(DenseOperator *dense, int first, int second, uint64_t seed);
void dense_make_hermitian(DenseOperator *dense);
void dense_release(DenseOperator *dense);

#endif

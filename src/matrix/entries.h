// A sparse matrix as a list of its entries.
#ifndef SCHWINGER_MATRIX_ENTRIES_H
#define SCHWINGER_MATRIX_ENTRIES_H

#include "linalg/plain_operator.h"

// Rows and columns count from 0 through both blocks.
typedef struct {
    int64_t row, column;
    Complex value;
} MatrixEntry;

// Starts as {0}; free `at` when done.
typedef struct {
    MatrixEntry *at;
    size_t count, capacity;
} MatrixEntries;

// Orders MatrixEntry by row and then by column, for qsort and bsearch.
int compare_entries(const void *left, const void *right);

// Where a row lies among this rank's of both blocks; or -1.
int64_t rows_find(const BlockRows *rows, int64_t row);

#endif

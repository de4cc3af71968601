#include "matrix/entries.h"

int64_t rows_find(const BlockRows *rows, int64_t row) {
    const int block = row >= rows->size[0];
    const int64_t within = row - block * rows->size[0] - rows->first[block];
    return within >= 0 && within < (int64_t)rows->count[block]
               ? within + block * (int64_t)rows->count[0]
               : -1;
}

int compare_entries(const void *left, const void *right) {
    const MatrixEntry *a = left;
    const MatrixEntry *b = right;
    if (a->row != b->row)
        return a->row < b->row ? -1 : 1;
    return (a->column > b->column) - (a->column < b->column);
}

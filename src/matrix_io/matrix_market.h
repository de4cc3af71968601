// Matrix Market files, in all their variants. Every rank reads a file for itself and keeps its own
// rows. Messages name the file and the line.
#ifndef SCHWINGER_MATRIX_IO_MATRIX_MARKET_H
#define SCHWINGER_MATRIX_IO_MATRIX_MARKET_H

#include "matrix/sparse_matrix.h"

enum { MAX_MATRIX_ROWS = INT32_MAX };

typedef struct {
    int64_t rows;
    int64_t entries; // at most, with the mirrored ones
} MatrixSize;

// Not collective. Reads only the head of a square matrix.
bool matrix_market_probe(const char *path, MatrixSize *size, Error *error);

// Collective. The matrix or its adjoint, with `split` rows in its first block.
PlainOperator *matrix_market_read(const char *path, Comm comm, int64_t split, Transposition op,
                                  Isa isa, Error *error);

// Collective. Reads a single column or row.
bool matrix_market_read_vector(const char *path, const BlockRows *rows, Vector v,
                               uint64_t *checksum, Error *error);

#endif

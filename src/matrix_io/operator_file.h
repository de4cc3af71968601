// Writing an operator on a lattice as a Matrix Market file.
#ifndef SCHWINGER_MATRIX_IO_OPERATOR_FILE_H
#define SCHWINGER_MATRIX_IO_OPERATOR_FILE_H

#include "base/stop_check.h"
#include "base/text.h"
#include "lattice/entries.h"

// Collective. Rows and columns are ordered [component][y][x], and zeros are left out. `comment` is
// whole lines that start with %. No rank holds the matrix.
bool operator_file_write(const char *path, const LatticeOperator *op, const Text *comment,
                         Error *error);

// Collective. Hands the same entries to `take`, each on the rank that has its row. Rows and columns
// count from 0. After a stop it has given only some of them.
typedef void EntrySink(void *context, int64_t row, int64_t column, Complex value);
bool operator_visit_entries(const LatticeOperator *op, EntrySink *take, void *context,
                            StopCheck stop, Error *error);

#endif

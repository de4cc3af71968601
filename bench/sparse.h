// The Wilson matrix assembled in compressed sparse rows, with the two spins of a site adjacent.
#ifndef SCHWINGER_BENCH_SPARSE_H
#define SCHWINGER_BENCH_SPARSE_H

#include "oracle/plain_dirac.h"

enum { ROW_ENTRIES = 2 * STENCIL_SITES - 1 };

typedef struct {
    int rows;
    int *starts, *columns;
    Complex *values;
} Sparse;

Sparse sparse_assemble(const PlainDirac *dirac);
void sparse_apply(const Sparse *matrix, Complex *out, const Complex *in);
void sparse_destroy(Sparse *matrix);

#endif

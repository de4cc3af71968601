// The discretised Hain-Luest operator, matrix-free. With h = 1 / (N + 1) and j = 1 ... N:
//
//   A = [ L / h^2   I ]      L = tridiag(-1, 2, -1)
//       [ I         q ]      q = diag(-3 + 2 exp(2 pi i j h))
//
// A rank owns the points j h in its share of (0, 1), so grids of twice the step need no transfers
// between ranks.
#ifndef SCHWINGER_MATRIX_HAIN_LUEST_H
#define SCHWINGER_MATRIX_HAIN_LUEST_H

#include "linalg/plain_operator.h"

typedef struct HainLuest {
    PlainOperator plain;
    Complex *q;
    int neighbours[2]; // the owners of the points before and after this rank's
    struct HainLuest *coarser;
} HainLuest;

// Collective, and safe in a dry run.
HainLuest *hain_luest_create(Comm comm, int64_t n, Transposition op, Isa isa, Error *error);

// The N of the last grid, when each has half the steps of the one before. That ends at 7, or at an
// even N.
int64_t hain_luest_coarsest(int64_t n);
// Collective. Makes those grids, each with its own discretisation.
bool hain_luest_coarsen(HainLuest *matrix, Error *error);
// Linear interpolation P from the coarser grid, and the restriction P^T / 2.
Transfer hain_luest_transfer(HainLuest *matrix);

#endif

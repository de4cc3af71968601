// Dense elimination in the fronts of dissection.h. Most fronts have only a few dozen rows, where
// LAPACK's routines take several times as long as these.
#ifndef SCHWINGER_DETERMINANT_FRONT_KERNELS_H
#define SCHWINGER_DETERMINANT_FRONT_KERNELS_H

#include "base/isa.h"
#include "linalg/dense.h"

enum { PANEL = 4 }; // columns in a cache line

// A matrix by rows, each aligned to a cache line. The first `pivots` columns are to be eliminated:
//
//   P F = [ L11  0 ] [ U11  U12 ]
//         [ L21  1 ] [ 0    S   ],
//
// where P exchanges rows, and S is the Schur complement.
typedef struct {
    Complex *entries;
    int rows, pivots, columns, stride; // multiples of PANEL
} Front;

static inline Complex *front_row(const Front *front, int row) {
    return front->entries + (size_t)row * (size_t)front->stride;
}

// The room for the factors L, U and P, counted in complex numbers: a multiple of PANEL.
static inline size_t front_factors_size(const Front *front) {
    return (size_t)(front->rows + front->columns + 1) * (size_t)front->pivots;
}

typedef struct {
    // Leaves S in its place and the reciprocal of each pivot on the diagonal, or 0 for a zero
    // pivot. Returns whether P is odd. `exchanges` is workspace for each pivot, and `factors` may
    // be NULL.
    bool (*eliminate)(const Front *front, int *exchanges, Complex *factors);
    // Takes a front that is zero except in the place of S, where it has the derivatives of log det
    // by the entries of S. Fills it with the derivatives by the entries of F.
    void (*differentiate)(const Front *front, const Complex *factors);
} FrontKernels;

DECLARE_KERNELS(FrontKernels, front_kernels_double);

#endif

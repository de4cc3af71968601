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

// What is kept of an eliminated front, by rows: its first `pivots` columns, followed by a row that
// holds P, and its first `pivots` rows. A substitution reads only one of the two, so those of all
// fronts lie in two separate arrays.
typedef struct {
    Complex *l, *u;
} FrontFactors;

// These two count complex numbers, and are multiples of PANEL.
static inline size_t front_l_size(const Front *front) {
    return (size_t)(front->rows + 1) * (size_t)front->pivots;
}

static inline size_t front_u_size(const Front *front) {
    return (size_t)front->pivots * (size_t)front->columns;
}

typedef struct {
    // Leaves S in its place and the reciprocal of each pivot on the diagonal, or 0 for a zero
    // pivot. Returns whether P is odd. `exchanges` is workspace for each pivot, and the factors may
    // be NULL.
    bool (*eliminate)(const Front *front, int *exchanges, FrontFactors factors);
    // Takes a front that is zero except in the place of S, where it has the derivatives of log det
    // by the entries of S. Fills it with the derivatives by the entries of F. `work` has the size
    // of U.
    void (*differentiate)(const Front *front, FrontFactors factors, Complex *work);
    // These two solve F x = b for `width` right-hand sides, a multiple of PANEL, which are the
    // columns of an array. The first turns b into L^-1 P b = [c_1; c_2]. Once S x_2 = c_2 has been
    // solved, the second turns [c_1; x_2] into x.
    void (*substitute_forward)(const Front *front, const Complex *l, Complex *b, int width);
    void (*substitute_back)(const Front *front, const Complex *u, Complex *x, int width);
} FrontKernels;

DECLARE_KERNELS(FrontKernels, front_kernels_double);

#endif

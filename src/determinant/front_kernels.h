// Dense elimination in the fronts of dissection.h. Most fronts have only a few dozen rows, where
// LAPACK's routines take several times as long as these.
#ifndef SCHWINGER_DETERMINANT_FRONT_KERNELS_H
#define SCHWINGER_DETERMINANT_FRONT_KERNELS_H

#include "base/isa.h"
#include "base/memory.h"
#include "linalg/dense.h"

enum { PANEL = 4 }; // columns in a cache line

enum { PIECES = 3 };

// Some columns that lie next to each other. There may be none.
typedef struct {
    int start, count;
} Piece;

// A matrix F by rows, each aligned to a cache line. The first `pivots` columns are to be
// eliminated:
//
//   P F = [ L U    B ]      S = C - W B,
//         [ W L U  C ],
//
// where P exchanges rows, and S is the Schur complement. The rows of F come from two halves. Past
// the pivots, those of each half are zero outside its own pieces. B consists of such rows as they
// are, so half of it is zero, which would not be so for the L^-1 B of plain Gaussian elimination.
typedef struct {
    Complex *entries;
    int rows, pivots, columns, stride; // multiples of PANEL, as are the pieces
    int first_rows;                    // of the first half
    Piece pieces[2][PIECES];
} Front;

static inline Complex *front_row(const Front *front, int row) {
    return front->entries + (size_t)row * (size_t)front->stride;
}

// What is kept of an eliminated front. Each substitution reads only one of the first two members,
// so those of all fronts lie in separate arrays.
typedef struct {
    Complex *forward; // W
    Complex *back;    // L and U, and then the rows of B without their zeros
    int *order;       // P
} FrontFactors;

static inline int columns_of_half(const Front *front, int half) {
    return front->pieces[half][0].count + front->pieces[half][1].count +
           front->pieces[half][2].count;
}

// The sizes of those three arrays. The first two are multiples of PANEL.
static inline size_t front_forward_size(const Front *front) {
    return (size_t)(front->rows - front->pivots) * (size_t)front->pivots;
}

static inline size_t front_back_size(const Front *front) {
    const int outer = MAXIMUM(columns_of_half(front, 0), columns_of_half(front, 1));
    return (size_t)front->pivots * (size_t)(front->pivots + outer);
}

static inline size_t front_order_size(const Front *front) {
    return 2 * (size_t)front->pivots + 1;
}

typedef struct {
    // Leaves S in its place and the reciprocal of each pivot on the diagonal, or 0 for a zero
    // pivot. Returns whether P is odd. Of the factors, only `order` must be given. `work` has room
    // for each row.
    bool (*eliminate)(const Front *front, FrontFactors factors, bool *work);
    // Takes a front that is zero except in the place of S, where it has the derivatives of log det
    // by the entries of S. Gives it the derivatives by those entries of F that need not be zero.
    // `work` has room for `pivots` rows.
    void (*differentiate)(const Front *front, FrontFactors factors, Complex *work);
    // These two solve F x = b for `width` right-hand sides, a multiple of PANEL, which are the
    // columns of an array. With P b = [b_1; b_2], the first turns b into [b_1; b_2 - W b_1]. Once
    // S x_2 = b_2 - W b_1 has been solved, the second turns [b_1; x_2] into x.
    void (*substitute_forward)(const Front *front, FrontFactors factors, Complex *b, int width);
    void (*substitute_back)(const Front *front, FrontFactors factors, Complex *x, int width);
    // Sets the two rows of `out` to the matrix c times the rows `first` and `second`.
    void (*mix_rows)(Complex *out, const Complex c[2][2], const Complex *first,
                     const Complex *second, int width);
} FrontKernels;

DECLARE_KERNELS(FrontKernels, front_kernels_double);

#endif

// Small complex matrices, the same on every rank: column-major views into an arena.
//
// BLAS and LAPACK round differently on unlike nodes. A product whose result is one row or one
// column does not use them, so it is the same on all ranks. Any other product, and any
// factorisation, needs matrix_share before it decides a branch with collective calls or gives the
// weights of distributed vectors.
#ifndef SCHWINGER_LINALG_DENSE_H
#define SCHWINGER_LINALG_DENSE_H

#include "base/error.h"

#include <complex.h>
#include <stddef.h>

#ifndef CMPLX // glibc defines it for GCC only
#define CMPLX(re, im) __builtin_complex((double)(re), (double)(im))
#endif

typedef double complex Complex;

typedef struct {
    Complex *data;
    int rows, columns, stride;
} Matrix;

#define AT(matrix, i, j) ((matrix).data[(size_t)(j) * (size_t)(matrix).stride + (size_t)(i)])

// Room for the matrices of one restart cycle: allocated once, emptied by setting `used` back.
typedef struct {
    Complex *data;
    size_t capacity, used;
} Arena;

typedef enum { PLAIN, ADJOINT } Transposition;

static inline double squared_modulus(Complex z) {
    return creal(z) * creal(z) + cimag(z) * cimag(z);
}

static inline Matrix matrix_part(Matrix a, int row, int column, int rows, int columns) {
    return (Matrix){&AT(a, row, column), rows, columns, a.stride};
}

static inline Matrix matrix_corner(Matrix a, int rows, int columns) {
    return matrix_part(a, 0, 0, rows, columns);
}

static inline Matrix matrix_rows(Matrix a, int first, int count) {
    return matrix_part(a, first, 0, count, a.columns);
}

static inline Matrix matrix_column(Matrix a, int column) {
    return matrix_part(a, 0, column, a.rows, 1);
}

// Zeros. Matrices made one after the other are adjacent, so one reduction can sum them all.
Matrix matrix_new(Arena *arena, int rows, int columns);
// Collective. Gives every rank the first one's entries. It has at least one column.
void matrix_share(Comm comm, Matrix a);
Matrix matrix_clone(Arena *arena, Matrix a);

// c += weight * op(a)
void matrix_add(Matrix c, Complex weight, Transposition op, Matrix a);
// c += weight * op(a) * b
void matrix_add_product(Matrix c, Complex weight, Transposition op, Matrix a, Matrix b);
// op(a) * b
Matrix matrix_product(Arena *arena, Transposition op, Matrix a, Matrix b);
// Completes a Hermitian matrix from its upper triangle.
void matrix_mirror_upper(Matrix a);
// The Frobenius norm; not finite if an entry is not.
double matrix_norm(Matrix a);

// Solves a x = b for square a. False if a is singular to the relative accuracy `epsilon`.
bool matrix_solve(Arena *arena, Matrix a, Matrix b, double epsilon, Matrix *x);
// The shortest x that minimises |b - a x|, with singular values below epsilon * |a| taken as zero.
Matrix matrix_least_squares(Arena *arena, Matrix a, Matrix b, double epsilon);
// An r with r^H r = a and as many rows as the positive semidefinite a has rank.
Matrix matrix_square_root(Arena *arena, Matrix a);

// Turns t into its Schur form Z^H t Z. False if t is not finite or LAPACK does not converge.
bool matrix_schur(Arena *arena, Matrix t, Matrix z);
// Moves an eigenvalue of a Schur form to another place on its diagonal.
void schur_form_move(Matrix t, Matrix z, int from, int to);

// The eigenvalues of the highest score are wanted.
typedef struct {
    double (*score)(const void *context, Complex value);
    const void *context;
} Ranking;

// Puts the `leading` best eigenvalues of a Schur form first and in order.
void schur_form_sort(Matrix t, Matrix z, bool is_diagonal, Ranking ranking, int leading);
// Of an upper triangular matrix, in the order of its diagonal.
Matrix matrix_triangular_eigenvectors(Arena *arena, Matrix t);

#endif

// A function of a Hermitian operator A, applied to a vector b. The function is a sum over shifted
// systems (linalg/tridiagonal_function.h), so the multi-shift solver gives
//
//   f(A) b = |b| V f(T) e_1.
//
// The error is at most a few times the largest residual of these systems, times the largest |f|.
// Lanczos runs until the residual without a shift, which bounds them all, is small enough. With
// zero modes that never happens, and the smallest shift decides. Working with A and not with A^2
// keeps the sign accurate when an eigenvalue is tiny. All functions are collective.
#ifndef SCHWINGER_SOLVERS_MATRIX_FUNCTION_H
#define SCHWINGER_SOLVERS_MATRIX_FUNCTION_H

#include "linalg/tridiagonal_function.h"
#include "solvers/multishift.h"

typedef struct {
    StopReason reason;  // STOP_BREAKDOWN if f(T) does not exist, or rounding could decide it
    bool is_indefinite; // the cause of that breakdown is a negative eigenvalue
    double zero_modes;  // the norm of b's part along them, over |b|
    double residual;    // of x_smallest, if that was asked for
} FunctionResult;

// out = f(A) in, for a solver of A. Either view may lack a block. The solves aim at the tolerance,
// or at the vectors' precision if it is 0.
//
// Unless `x_smallest` is NULL, it gets the solution for the smallest shift, and the result has its
// recomputed residual. All three vectors must then be whole, and in double precision.
FunctionResult matrix_function_apply(Multishift *m, ScalarFunction *f, Vector out, Vector in,
                                     double tolerance, const Vector *x_smallest);

#endif

// The first column of sign(T), for a real symmetric tridiagonal matrix T such as Lanczos builds.
// Nothing here is collective.
#ifndef SCHWINGER_LINALG_TRIDIAGONAL_SIGN_H
#define SCHWINGER_LINALG_TRIDIAGONAL_SIGN_H

#include "base/memory.h"

typedef struct {
    int size;
    double *alpha; // the diagonal
    double *beta;  // beta[i] joins the rows i and i + 1
} Tridiagonal;

typedef struct TridiagonalSign TridiagonalSign;

// For matrices of at most `capacity` rows with eigenvalues in [-radius, radius]. Release it with
// free(). It is safe in a dry run.
TridiagonalSign *tridiagonal_sign_create(int capacity, double radius, Error *error);

// Sets y = sign(T) e_1, to the accuracy of T's entries, whose rounding error is `epsilon`. False if
// eigenvalues are so near to 0 that this rounding could decide the result.
bool tridiagonal_sign(TridiagonalSign *workspace, Tridiagonal t, double epsilon, double *y);

#endif

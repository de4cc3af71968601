// The eigenpairs of an operator A within a subspace, by the method of Rayleigh and Ritz.
#ifndef SCHWINGER_SOLVERS_EIGENPAIRS_H
#define SCHWINGER_SOLVERS_EIGENPAIRS_H

#include "linalg/operator.h"

typedef struct {
    Complex value;
    Vector vector;    // x, of norm 1
    double chirality; // x^H Sigma_3 x, where Sigma_3 is 1 on the first block and -1 on the second
    double residual;  // |A x - value x|, from a new application of A
} Eigenpair;

// The order of eigenvalues is that of their distance from a point just beside 0. So rounding does
// not decide between two of the same modulus: the one that is further up or right comes first.
static inline double eigenvalue_distance(Complex value) {
    return cabs(value - CMPLX(1e-9, 2e-9));
}

typedef struct {
    Operator *a;
    bool is_normal;
    // Orthonormal vectors, followed by three times as many for work. All are overwritten, and some
    // become the eigenvectors. They span an invariant subspace of A.
    Vector *v;
    int count;
    bool is_of_square; // the subspace is only invariant under A^H A
    double accuracy;   // Eigenvalues this close count as equal, and residuals this small as zero.
} RitzProblem;

// Collective. Sets the `wanted` pairs nearest to 0, in order. Those of a multiple eigenvalue are
// orthogonal, and diagonalise Sigma_3 within their span. False after a failure, or if A gives NaN.
bool eigenpairs_extract(const RitzProblem *problem, int wanted, Eigenpair *pairs, Error *error);

#endif

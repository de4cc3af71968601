// The shifted systems (T + shift) y = e_1 of a real symmetric tridiagonal matrix T, such as Lanczos
// builds. Nothing here is collective, and all ranks get the same results.
#ifndef SCHWINGER_LINALG_TRIDIAGONAL_H
#define SCHWINGER_LINALG_TRIDIAGONAL_H

#include "linalg/dense.h"

#include <float.h>

// An eigenvalue below this share of the spectral radius is a rounding error of 0.
#define ZERO_BUT_FOR_ROUNDING (256 * DBL_EPSILON)

typedef struct {
    int size;
    double *alpha; // the diagonal
    double *beta;  // beta[i] joins the rows i and i + 1; the last leads out of T
} Tridiagonal;

int tridiagonal_count_below(Tridiagonal t, double x); // of its eigenvalues

// Whether T + shift has a zero mode, and had it with one row less. A single T may have one by
// chance, but two in a row show that Lanczos has found one of the operator's.
bool tridiagonal_stays_singular(Tridiagonal t, Complex shift);

// The Lanczos vectors are polynomials of the operator: v_k = p_k(A) v_0. The solution from the
// first k rows of T leaves the residual v_k / p_k(-shift). This follows that residual as T grows.
typedef struct {
    Complex shift;
    int rows;          // k
    Complex p, before; // p_k and p_(k-1), each times the beta before it
} ShiftedResidual;

static inline ShiftedResidual shifted_residual(Complex shift) {
    return (ShiftedResidual){shift, .p = 1};
}

// Takes in further rows until the residual is within the tolerance. False if T has too few.
bool tridiagonal_reaches(Tridiagonal t, ShiftedResidual *residual, double tolerance);

// Solves the system of as many leading rows as the tolerance needs, or of all, and returns their
// number. Each refinement wins back digits that a nearly singular system loses. `work` has room for
// two columns of T.
int tridiagonal_solve(Tridiagonal t, Complex shift, double tolerance, int refinements, Complex *y,
                      Complex *work);

#endif

// A polynomial in A^H A whose largest eigenvalues belong to the smallest singular values of A.
//
// It is Chebyshev's polynomial on the interval from `cut` to `top`. That stays within +-1 on the
// interval, and below it grows faster than any other of its degree. It needs no inner product, and
// a singular A does it no harm.
//
// The interval comes from a few Lanczos steps on A^H A from a random vector. They give a Gaussian
// quadrature of the spectrum, whose weights tell about how many eigenvalues lie below each node.
//
// All functions are collective.
#ifndef SCHWINGER_SOLVERS_LOW_PASS_H
#define SCHWINGER_SOLVERS_LOW_PASS_H

#include "linalg/operator.h"

enum { LOW_PASS_WORK = 4 };

// Set the first three members.
typedef struct {
    Operator *a;  // Hermitian, or with an `adjoint`
    Vector *work; // LOW_PASS_WORK vectors
    StopCheck stop;
    double cut, top;
    int degree;
} LowPass;

// Chooses a polynomial that lets well over `count` eigenvalues pass. The first work vector must be
// random. False after a failure or a stop, or if A gives NaN.
bool low_pass_design(LowPass *filter, int count, Error *error);

// False if it was stopped.
bool low_pass_apply(const LowPass *filter, Vector out, Vector in);

#endif

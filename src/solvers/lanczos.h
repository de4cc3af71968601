// One step of the Lanczos process for a Hermitian operator.
#ifndef SCHWINGER_SOLVERS_LANCZOS_H
#define SCHWINGER_SOLVERS_LANCZOS_H

#include "linalg/operator.h"

typedef struct {
    double alpha, beta;
} LanczosColumn;

// beta next = A current - alpha current - beta_before before, where `before` is NULL at the start.
// If the Krylov space has ended, beta and `next` are zero.
LanczosColumn lanczos_step(Operator *a, Vector next, Vector current, const Vector *before,
                           double beta_before);

#endif

// The residual norms of GMRES and FOM after each step, from H alone.
//
// GMRES's residual is the part of e_1 along the vector q with q^H H = 0, so its norm is |q_1| /
// |q|. Each column of H gives one more entry of q.
#ifndef SCHWINGER_SOLVERS_RESIDUAL_ESTIMATE_H
#define SCHWINGER_SOLVERS_RESIDUAL_ESTIMATE_H

#include "linalg/dense.h"

#include <math.h>

typedef struct {
    Matrix conj_q;
    double square;
    double gmres, fom; // relative to the first residual
} ResidualEstimate;

static inline ResidualEstimate estimate_start(Arena *arena, int capacity) {
    const ResidualEstimate estimate = {matrix_new(arena, capacity + 1, 1), 1, 1, 1};
    AT(estimate.conj_q, 0, 0) = 1;
    return estimate;
}

// Takes in column k, whose entry below the diagonal is positive.
static inline void estimate_update(ResidualEstimate *estimate, Matrix h, int k) {
    Complex sum = 0;
    for (int i = 0; i <= k; i++)
        sum += AT(estimate->conj_q, i, 0) * AT(h, i, k);
    const Complex entry = AT(estimate->conj_q, k + 1, 0) = -sum / creal(AT(h, k + 1, k));
    estimate->square += squared_modulus(entry);
    estimate->gmres = 1 / sqrt(estimate->square);
    estimate->fom = 1 / cabs(entry);
}

#endif

// Conjugate gradients for (K K^H + shift) x = b, from x = 0. HMC makes thousands of short solves
// that must depend on nothing but their equation, so it needs less than a Solver does, and less
// overhead. A solve that breaks down or crawls in single precision is finished in double precision.
// All functions are collective.
#ifndef SCHWINGER_HMC_NORMAL_CG_H
#define SCHWINGER_HMC_NORMAL_CG_H

#include "hmc/stop_poll.h"
#include "linalg/operator.h"

typedef struct {
    Operator *k, *k_adjoint;
    int64_t max_iterations;
    Vector *work[PRECISION_COUNT];
    int64_t single_iterations; // after so many, a solve turns to double precision
    StopPoll stop;
    // Since the last reset:
    bool has_met_limit;   // of max_iterations
    int64_t applications; // of K or K^H
    // The largest sum of inverse Ritz values in any solve. The lowest eigenvalues dominate it.
    double inverse_ritz_sum;
} NormalCg;

// Safe in a dry run.
bool normal_cg_start(NormalCg *cg, void *owner, Operator *k, Operator *k_adjoint,
                     int64_t max_iterations, Error *error);
// Not collective. Solves ask `stop` from now on.
void normal_cg_reset(NormalCg *cg, StopPoll stop);

// These two are false if the solve does not reach the tolerance on |r| / |b|, or is stopped.

// x is in single precision, and b in double. The tolerance is on the iteration's own residual.
bool normal_cg_solve_roughly(NormalCg *cg, Vector x, Vector b, double shift, double tolerance);

// In double precision, though most of the work is done in single. Unless `form` is NULL, it gets
// b^H (K K^H + shift)^-1 b, with an error that is of second order in the residual.
bool normal_cg_solve(NormalCg *cg, Vector x, Vector b, double shift, double tolerance,
                     double *form);

#endif

// The outer iteration for a preconditioner M, which SolverOptions gives.
#ifndef SCHWINGER_SOLVERS_GCR_H
#define SCHWINGER_SOLVERS_GCR_H

#include "solvers/method.h"

// Generalised conjugate residuals, which lets M vary. It keeps the last `restart` directions, also
// from cycle to cycle. `gcr_by_steps` takes one step in a cycle, and `gcr` as many as are allowed.
extern const Method gcr_by_steps, gcr;

#endif

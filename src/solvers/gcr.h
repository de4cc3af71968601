// The outer iteration for a preconditioner M, which SolverOptions gives.
#ifndef SCHWINGER_SOLVERS_GCR_H
#define SCHWINGER_SOLVERS_GCR_H

#include "solvers/method.h"

// Generalised conjugate residuals, which lets M vary. It has room for `restart` directions, and
// keeps most of them for a cycle that `continues`, whatever its residual is.
extern const Method gcr;

#endif

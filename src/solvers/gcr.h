// The outer iteration for a preconditioner M, which SolverOptions gives.
#ifndef SCHWINGER_SOLVERS_GCR_H
#define SCHWINGER_SOLVERS_GCR_H

#include "solvers/method.h"

// Generalised conjugate residuals, which lets M vary. A cycle has at most `restart` steps.
extern const Method gcr;

#endif

// A x = b with a fixed block diagonal preconditioner M from the right, so that residuals stay the
// true ones. A quadratic method can then apply A M block by block. All functions are collective.
#ifndef SCHWINGER_SOLVERS_PRECONDITIONED_H
#define SCHWINGER_SOLVERS_PRECONDITIONED_H

#include "solvers/solver.h"

// Initialise it to {0}. It points to itself, so it must not be moved or copied once started.
typedef struct {
    Operator *a, *m;
    Operator a_m; // the product A M, on which the Solver must be created
    Vector *work;
} RightPreconditioned;

bool preconditioned_start(RightPreconditioned *system, void *owner, Operator *a, Operator *m,
                          Error *error);

bool preconditioned_solve(RightPreconditioned *system, Solver *solver, Vector x, Vector b,
                          const SolveRequest *given, SolveResult *result, Error *error);

#endif

// The options of a solver, which its method reads too.
#ifndef SCHWINGER_SOLVERS_OPTIONS_H
#define SCHWINGER_SOLVERS_OPTIONS_H

#include "linalg/operator.h"

typedef struct Method Method;

// Sees a short recurrence's iterate after each step, and the method's own estimate of the relative
// residual. It may overwrite x. It returns false, on all ranks, to interrupt the solve.
typedef struct {
    bool (*report)(void *context, int64_t iterations, double residual, Vector x); // or NULL
    void *context;
} StepMonitor;

// What the workspace depends on.
typedef struct {
    const Method *method;
    int restart;
    bool mixed;     // iterate in single precision while that is accurate enough
    bool two_level; // always build the basis by the paper's two-level Arnoldi process
    // For flexible methods: an approximate inverse of A, which may vary between applications.
    Operator *preconditioner;
    // The quadratic methods split M v into its blocks (split_model.h). Otherwise they split v, and
    // apply M to each block (basis.h).
    bool splits_directions;
    // Nothing is known of the spectrum, so cg and bicgstab take A to be definite until a step
    // disproves that.
    bool may_be_definite;
    // A step applies the operator dozens of times, so a failing solve is given up after fewer.
    bool has_costly_steps;
} SolverOptions;

#endif

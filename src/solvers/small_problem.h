// What sets a restarted method apart: the small problem that picks a cycle's correction, and the
// estimate by which the cycle ends. Neither depends on how the basis was built.
#ifndef SCHWINGER_SOLVERS_SMALL_PROBLEM_H
#define SCHWINGER_SOLVERS_SMALL_PROBLEM_H

#include "solvers/basis.h"
#include "solvers/method.h"
#include "solvers/residual_estimate.h"

typedef struct {
    Needs needs;
    bool ends_as_fom;  // estimate the residual during a cycle as FOM's, not as GMRES's
    int spare_vectors; // in the basis's precision
    // Sets the correction's coordinates: in V for NEEDS_KRYLOV, else in V_x. False if the iterate
    // does not exist. Its matrices come from the basis's arena, which plan_basis sizes: for
    // NEEDS_KRYLOV it holds only three copies of H.
    bool (*coordinates)(Basis *basis, const BlockModel *model, const Vector *spare, Matrix *z);
} Iterate;

// Takes the newest column of H into the estimate. True if the residual has reached the cycle's
// target or the limit of the precision.
bool has_enough_steps(const Basis *basis, const Iterate *iterate, ResidualEstimate *estimate,
                      Cycle *cycle);
// Collective. The iterate's coordinates, the same on all ranks. False if they do not exist.
bool solve_small_problem(Basis *basis, const Iterate *iterate, const BlockModel *model,
                         const Vector *spare, Matrix *z);

#endif

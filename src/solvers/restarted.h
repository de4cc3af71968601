// The cycle that the six restarted methods share: build a basis, solve the method's small problem,
// add the correction. A method's variant is its Iterate.
#ifndef SCHWINGER_SOLVERS_RESTARTED_H
#define SCHWINGER_SOLVERS_RESTARTED_H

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

extern const Engine restarted_engine;

// Takes the newest column of H into the estimate. True if the residual has reached the cycle's
// target or the limit of the precision.
bool restarted_has_enough_steps(const Basis *basis, const Iterate *iterate,
                                ResidualEstimate *estimate, Cycle *cycle);
// Collective. The iterate's coordinates, the same on all ranks. False if they do not exist.
bool restarted_find_coordinates(Basis *basis, const Iterate *iterate, const BlockModel *model,
                                const Vector *spare, Matrix *z);

// Collective. Shows FOM's H and QFOM's H_x after so many steps from b, unless b is zero. The arena
// has room for a few more matrices of their size.
typedef void ModelViewer(void *context, Arena *arena, Matrix h, Matrix h_cross);
bool restarted_show_models(Operator *a, Vector b, int steps, StopCheck stop, ModelViewer *view,
                           void *context, Error *error);

#endif

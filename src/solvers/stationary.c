// x += M r, with the preconditioner M alone.
#include "solvers/method.h"

#include <math.h>

typedef struct {
    Operator *preconditioner;
    Vector *correction;
} Workspace;

static void *create(Operator *a, const SolverOptions *options, Stage stage, Error *error) {
    Workspace *workspace = owner_create(a->space->comm, sizeof *workspace, error);
    if (!workspace)
        return NULL;
    *workspace = (Workspace){options->preconditioner,
                             owned_vectors(workspace, a->space, stage.precision, 1, error)};
    return owner_finish(workspace, error);
}

static CycleOutcome run_cycle(void *context, Cycle *cycle) {
    const Workspace *workspace = context;
    operator_apply(workspace->preconditioner, *workspace->correction, cycle->r);
    if (!isfinite(vector_norm(*workspace->correction)))
        return CYCLE_NOT_FINITE;
    vector_add_combination_into(cycle->next_x, cycle->x, 1, 1, &(Complex){1},
                                workspace->correction);
    cycle->steps = 1;
    return CYCLE_DONE;
}

static const Engine engine = {create, run_cycle, NULL};
const Method stationary_iteration = {"stationary", FOR_ANY_OPERATOR, &engine, NULL};

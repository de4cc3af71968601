#include "solvers/gcr.h"

#include <math.h>

// Directions z_j with orthonormal images w_j = A z_j, the newest last.
typedef struct {
    Operator *a, *preconditioner;
    int capacity, count;
    bool single_steps;
    Vector *storage, *z, *w, *r;
    Complex *components;
} Workspace;

static void destroy(void *context) {
    Workspace *workspace = context;
    free(workspace->storage);
    free(workspace->components);
    free(workspace);
}

static void *create(Operator *a, const SolverOptions *options, Stage stage, Error *error) {
    Workspace *workspace = allocate_together(a->space->comm, 1, sizeof *workspace, error);
    if (!workspace)
        return NULL;
    const int capacity = options->restart + 1;
    *workspace = (Workspace){a, options->preconditioner, capacity,
                             .single_steps = *(const bool *)options->method->variant};
    workspace->components = allocate(2 * (size_t)capacity, sizeof(Complex), error);
    workspace->storage = vectors_create(a->space, stage.precision, 2 * capacity + 1, error);
    if (!workspace->storage) {
        destroy(workspace);
        return NULL;
    }
    workspace->z = workspace->storage;
    workspace->w = workspace->z + capacity;
    workspace->r = workspace->w + capacity;
    return workspace;
}

static void drop_oldest(Vector *vectors, int count) {
    const Vector oldest = vectors[0];
    for (int j = 1; j < count; j++)
        vectors[j - 1] = vectors[j];
    vectors[count - 1] = oldest;
}

// Adds the direction M r. Returns false if its image lies in the span of the earlier ones.
static bool add_direction(Workspace *workspace) {
    if (workspace->count == workspace->capacity) {
        drop_oldest(workspace->z, workspace->count);
        drop_oldest(workspace->w, workspace->count--);
    }
    const int k = workspace->count;
    const Vector z = workspace->z[k];
    const Vector w = workspace->w[k];
    operator_apply(workspace->preconditioner, z, *workspace->r);
    operator_apply(workspace->a, w, z);
    const double norm = vector_orthogonalize(k, workspace->w, workspace->components);
    if (!(norm > 0 && isfinite(norm)))
        return false;
    vector_add_combination(z, -1, k, workspace->components, workspace->z);
    vector_scale(z, 1 / norm, z);
    vector_scale(w, 1 / norm, w);
    workspace->count++;
    return true;
}

static CycleOutcome run_cycle(void *context, Cycle *cycle) {
    Workspace *workspace = context;
    const int most = workspace->single_steps ? 1 : cycle->max_steps;
    const double enough = fmax(cycle->reduction, sqrt(precision_epsilon(workspace->r->precision)));
    double square = 1;
    if (!cycle->continues)
        workspace->count = 0;
    vector_scale(*workspace->r, 1 / cycle->r_norm, cycle->r);
    for (cycle->steps = 0; cycle->steps < most && square > enough * enough;) {
        if (!add_direction(workspace)) {
            const bool had_directions = workspace->count > 0;
            workspace->count = 0;
            if (!had_directions || !add_direction(workspace))
                break;
        }
        // In exact arithmetic only the newest alpha is not zero. But a recomputed residual has
        // rounding errors along the older directions, which no later one could remove.
        const int first = cycle->steps == 0 ? 0 : workspace->count - 1;
        const int count = workspace->count - first;
        Complex *alpha = workspace->components;
        vector_dots(alpha, count, workspace->w + first, *workspace->r);
        vector_add_combination_into(cycle->next_x, cycle->steps == 0 ? cycle->x : cycle->next_x,
                                    cycle->r_norm, count, alpha, workspace->z + first);
        square -= pow(matrix_norm((Matrix){alpha, count, 1, count}), 2);
        if (++cycle->steps == most || cycle_must_end(cycle, cycle->steps))
            break;
        vector_add_combination(*workspace->r, -1, count, alpha, workspace->w + first);
    }
    return cycle->steps > 0 ? CYCLE_DONE : CYCLE_BREAKDOWN;
}

static const Engine gcr_engine = {create, destroy, run_cycle, .has_robust_stage = false};
// The variant is whether a cycle is a single step.
const Method gcr_by_steps = {"gcr", FOR_ANY_OPERATOR, &gcr_engine, &(const bool){true}};
const Method gcr = {"gcr", FOR_ANY_OPERATOR, &gcr_engine, &(const bool){false}};

// Each step takes the direction z_k = M r, and makes its image orthonormal to the earlier ones:
// A Z = W R, with R upper triangular. The smallest residual is r - W alpha with alpha = W^H r, and
// belongs to the correction Z R^-1 alpha. So the directions are read only once, at the cycle's end.
#include "solvers/gcr.h"

#include <math.h>

typedef struct {
    Operator *a, *preconditioner;
    int capacity;
    Vector *z, *w, *r;
    Matrix triangle;     // R
    Complex *alpha;      // one for each step
    Complex *components; // for vector_orthogonalize
} Workspace;

static void destroy(void *context) {
    Workspace *workspace = context;
    free(workspace->r);
    free(workspace->z);
    free(workspace->triangle.data);
    free(workspace);
}

static void *create(Operator *a, const SolverOptions *options, Stage stage, Error *error) {
    Workspace *workspace = allocate_together(a->space->comm, 1, sizeof *workspace, error);
    if (!workspace)
        return NULL;
    const int n = options->restart;
    *workspace = (Workspace){a, options->preconditioner, .capacity = n};
    workspace->triangle =
        (Matrix){allocate((size_t)n * ((size_t)n + 3), sizeof(Complex), error), n, n, n};
    workspace->z = allocate(2 * (size_t)n, sizeof(Vector), error);
    // Most cycles take few steps, and then touch only the start of this memory.
    workspace->r = vectors_create_unset(a->space, stage.precision, 2 * n + 1, error);
    if (!workspace->r) {
        destroy(workspace);
        return NULL;
    }
    workspace->w = workspace->z + n;
    for (int k = 0; k < n; k++) {
        workspace->z[k] = workspace->r[2 * k + 1];
        workspace->w[k] = workspace->r[2 * k + 2];
    }
    workspace->alpha = &AT(workspace->triangle, 0, n);
    workspace->components = workspace->alpha + n;
    return workspace;
}

// Returns the residual's new norm, or NaN if the new image lies in the span of the earlier ones.
static double step(const Workspace *workspace, int k) {
    const Vector w = workspace->w[k];
    const Vector r = *workspace->r;
    operator_apply(workspace->preconditioner, workspace->z[k], r);
    operator_apply(workspace->a, w, workspace->z[k]);
    const double norm = vector_orthogonalize(k, workspace->w, workspace->components);
    if (!(norm > 0 && isfinite(norm)))
        return NAN;
    for (int j = 0; j <= k; j++)
        AT(workspace->triangle, j, k) = j < k ? workspace->components[j] : norm;
    Complex dots[2];
    vector_dots(dots, 2, (Vector[]){w, r}, r);
    const Complex alpha = workspace->alpha[k] = dots[0] / norm;
    vector_combine_fused(2, (Combination[]){{w, 1, &(Complex){1 / norm}, &w},
                                            {r, 2, (Complex[]){1, -alpha}, (Vector[]){r, w}}});
    return sqrt(fmax(creal(dots[1]) - squared_modulus(alpha), 0));
}

static CycleOutcome run_cycle(void *context, Cycle *cycle) {
    const Workspace *workspace = context;
    const double enough = fmax(cycle->reduction, attainable_reduction(workspace->r->precision));
    vector_scale(*workspace->r, 1 / cycle->r_norm, cycle->r);
    for (cycle->steps = 0; cycle->steps < MINIMUM(workspace->capacity, cycle->max_steps);) {
        const double r_norm = step(workspace, cycle->steps);
        if (isnan(r_norm) || cycle_must_end(cycle, ++cycle->steps) || r_norm <= enough)
            break;
    }
    if (cycle->steps == 0)
        return CYCLE_BREAKDOWN;
    Complex *y = workspace->alpha;
    for (int k = cycle->steps - 1; k >= 0; k--) {
        y[k] /= creal(AT(workspace->triangle, k, k));
        for (int j = 0; j < k; j++)
            y[j] -= AT(workspace->triangle, j, k) * y[k];
    }
    vector_add_combination_into(cycle->next_x, cycle->x, cycle->r_norm, cycle->steps, y,
                                workspace->z);
    return CYCLE_DONE;
}

static const Engine gcr_engine = {create, destroy, run_cycle, .has_robust_stage = false};
const Method gcr = {"gcr", FOR_ANY_OPERATOR, .engine = &gcr_engine};

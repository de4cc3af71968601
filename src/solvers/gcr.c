// Each step takes the direction z_k = M r, and makes its image orthonormal to the earlier ones:
// A Z = W R, with R upper triangular. The smallest residual is r - W alpha with alpha = W^H r, and
// belongs to the correction Z R^-1 alpha. So the directions are read only once, at the cycle's end.
//
// A Z = W R holds for any right-hand side, so the next cycle can begin with the same directions. It
// then need not find again the few modes that M treats badly, which is most of the work near the
// critical mass. Those show in the earliest directions, so the latest give way when room runs out.
#include "solvers/method.h"

#include <math.h>

// A cycle ends when the residual has fallen by this factor, which single precision can still tell.
#define LONGEST_REDUCTION 1e-3

typedef struct {
    Operator *a, *preconditioner;
    int capacity, count;
    Vector *z, *w, *r;
    Matrix triangle;     // R
    Complex *alpha;      // one for each step
    Complex *components; // for vector_orthogonalize
} Workspace;

static void *create(Operator *a, const SolverOptions *options, Stage stage, Error *error) {
    Workspace *workspace = owner_create(a->space->comm, sizeof *workspace, error);
    if (!workspace)
        return NULL;
    const int n = options->restart;
    *workspace = (Workspace){a, options->preconditioner, .capacity = n};
    workspace->triangle = (Matrix){
        owned_array(workspace, (size_t)n * ((size_t)n + 3), sizeof(Complex), error), n, n, n};
    workspace->z = owned_array(workspace, 2 * (size_t)n, sizeof(Vector), error);
    // Most cycles take few steps, and then touch only the start of this memory.
    workspace->r = owner_keep(
        workspace, vectors_create_unset(a->space, stage.precision, 2 * n + 1, error), error);
    if (!workspace->r)
        return owner_finish(workspace, error);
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

// Returns the norm of what the kept directions leave of the cycle's residual, which starts as 1.
static double begin_cycle(Workspace *workspace, const Cycle *cycle) {
    const int kept = workspace->count =
        cycle->continues ? MINIMUM(workspace->count, 3 * workspace->capacity / 4) : 0;
    vector_scale(*workspace->r, 1 / cycle->r_norm, cycle->r);
    if (kept == 0)
        return 1;
    vector_dots(workspace->alpha, kept, workspace->w, *workspace->r);
    vector_add_combination(*workspace->r, -1, kept, workspace->alpha, workspace->w);
    return vector_norm(*workspace->r);
}

static void add_correction(const Workspace *workspace, const Cycle *cycle) {
    Complex *y = workspace->alpha;
    for (int k = workspace->count - 1; k >= 0; k--) {
        y[k] /= creal(AT(workspace->triangle, k, k));
        for (int j = 0; j < k; j++)
            y[j] -= AT(workspace->triangle, j, k) * y[k];
    }
    vector_add_combination_into(cycle->next_x, cycle->x, cycle->r_norm, workspace->count, y,
                                workspace->z);
}

static CycleOutcome run_cycle(void *context, Cycle *cycle) {
    Workspace *workspace = context;
    const double enough = fmax(cycle->reduction, LONGEST_REDUCTION);
    double r_norm = begin_cycle(workspace, cycle);
    const int most = MINIMUM(cycle->max_steps, workspace->capacity - workspace->count);
    for (cycle->steps = 0; cycle->steps < most && r_norm > enough;) {
        r_norm = step(workspace, workspace->count);
        if (isnan(r_norm))
            break;
        workspace->count++;
        cycle->steps++;
        // A step is long, so each one asks.
        if (must_stop(cycle->stop))
            break;
    }
    if (workspace->count == 0)
        return CYCLE_BREAKDOWN;
    add_correction(workspace, cycle);
    if (isnan(r_norm))
        workspace->count = 0;
    // The kept directions alone count as a step, so that no solve can go on for ever.
    cycle->steps = MAXIMUM(cycle->steps, 1);
    return CYCLE_DONE;
}

static const Engine gcr_engine = {create, run_cycle, NULL};
const Method gcr = {"gcr", FOR_ANY_OPERATOR, .engine = &gcr_engine};

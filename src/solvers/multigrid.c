#include "solvers/multigrid.h"

#include "solvers/gcr.h"

#include <math.h>

enum { X, B, R, VECTOR_COUNT };

// A method with its workspace, for single cycles that need no true residual or stopping test.
typedef struct {
    const Engine *engine;
    void *workspace;
} Stepper;

typedef struct CycleLevel {
    Level level;
    const CycleOptions *options;
    int postsmooth;
    struct CycleLevel *below; // NULL on the coarsest level
    Vector *vectors;
    Stepper smoother;  // on the coarsest level, this solves the system
    Stepper outer_gcr; // in a K-cycle, GCR with this level's cycle as preconditioner
    Operator cycle;
} CycleLevel;

struct Multigrid {
    CycleOptions options;
    int count;
    CycleLevel levels[MAX_LEVELS];
};

// A cycle that fails leaves x as it is, which only makes for a poorer preconditioner.
static void take_steps(const Stepper *stepper, Vector x, Vector r, double r_norm,
                       KrylovLimits limits) {
    Cycle cycle = {x, r, .next_x = x, r_norm, limits.reduction, limits.steps, .continues = false};
    if (r_norm > 0 && isfinite(r_norm))
        stepper->engine->cycle(stepper->workspace, &cycle);
}

// Solves the level's own system, roughly.
static void correct_on(CycleLevel *here) {
    const Vector *v = here->vectors;
    if (!here->outer_gcr.workspace) {
        operator_apply(&here->cycle, v[X], v[B]);
        return;
    }
    vector_zero(v[X]);
    take_steps(&here->outer_gcr, v[X], v[B], vector_norm(v[B]), here->options->middle);
}

static void run_cycle(const CycleLevel *here, Vector x, Vector b) {
    const CycleOptions *options = here->options;
    const Transfer *transfer = &here->level.transfer;
    const Vector r = here->vectors[R];
    vector_zero(x);
    if (!here->below) {
        take_steps(&here->smoother, x, b, vector_norm(b), options->coarsest);
        return;
    }
    if (options->presmooth > 0) {
        take_steps(&here->smoother, x, b, vector_norm(b), (KrylovLimits){options->presmooth, 0});
        operator_residual(here->level.a, r, b, x);
    }
    transfer->restrict_to(transfer->context, here->below->vectors[B],
                          options->presmooth > 0 ? r : b);
    correct_on(here->below);
    transfer->prolong_add(transfer->context, x, here->below->vectors[X]);
    if (here->postsmooth > 0)
        take_steps(&here->smoother, x, r, operator_residual(here->level.a, r, b, x),
                   (KrylovLimits){here->postsmooth, 0});
}

static void apply_cycle(const Operator *self, Vector out, Vector in) {
    const CycleLevel *here = self->context;
    const Vector *v = here->vectors;
    if (in.precision == here->options->precision) {
        run_cycle(here, out, in);
        return;
    }
    vector_scale(v[B], 1, in);
    run_cycle(here, v[X], v[B]);
    vector_scale(out, 1, v[X]);
}

static int postsmooth_on(const CycleOptions *options, int level) {
    return level == 0 ? options->postsmooth : options->coarse_postsmooth;
}

static SolverOptions smoother_options(const CycleOptions *options, int level, int count) {
    if (level == count - 1)
        return (SolverOptions){.method = method_named("gmres"), .restart = options->coarsest.steps};
    return (SolverOptions){.method = options->smoother,
                           .restart = MAXIMUM(options->presmooth, postsmooth_on(options, level))};
}

static SolverOptions outer_gcr_options(const CycleOptions *options, Operator *cycle) {
    return (SolverOptions){
        .method = &gcr, .restart = options->middle.steps - 1, .preconditioner = cycle};
}

static bool has_outer_gcr(const CycleOptions *options, int level, int count) {
    return options->middle.steps > 0 && level > 0 && level < count - 1;
}

static Stepper stepper_create(Operator *a, SolverOptions options, Precision precision,
                              Error *error) {
    const Engine *engine = options.method->engine;
    return (Stepper){engine, engine->create(a, &options, (Stage){precision, true}, error)};
}

Multigrid *multigrid_create(const Level *levels, int count, const CycleOptions *options,
                            Error *error) {
    Multigrid *multigrid = allocate_together(levels->a->space->comm, 1, sizeof *multigrid, error);
    if (!multigrid)
        return NULL;
    multigrid->options = *options;
    multigrid->count = count;
    for (int i = 0; i < count && !error->failed; i++) {
        CycleLevel *here = &multigrid->levels[i];
        Operator *a = levels[i].a;
        *here = (CycleLevel){levels[i], &multigrid->options, postsmooth_on(options, i),
                             .below = i + 1 < count ? here + 1 : NULL};
        here->cycle = (Operator){a->space, here, apply_cycle, .has_single = true};
        here->vectors = vectors_create(a->space, options->precision, VECTOR_COUNT, error);
        here->smoother =
            stepper_create(a, smoother_options(options, i, count), options->precision, error);
        if (has_outer_gcr(options, i, count))
            here->outer_gcr = stepper_create(a, outer_gcr_options(options, &here->cycle),
                                             options->precision, error);
    }
    if (!error->failed)
        return multigrid;
    multigrid_destroy(multigrid);
    return NULL;
}

void multigrid_destroy(Multigrid *multigrid) {
    for (int i = 0; multigrid && i < multigrid->count; i++) {
        const CycleLevel *here = &multigrid->levels[i];
        free(here->vectors);
        if (here->smoother.workspace)
            here->smoother.engine->destroy(here->smoother.workspace);
        if (here->outer_gcr.workspace)
            here->outer_gcr.engine->destroy(here->outer_gcr.workspace);
    }
    free(multigrid);
}

Operator *multigrid_cycle(Multigrid *multigrid) {
    return &multigrid->levels[0].cycle;
}

#include "solvers/multigrid.h"

#include "solvers/gcr.h"

#include <math.h>

enum { X, B, R, VECTOR_COUNT };

// A method's bare cycles, without the solver's loop around them.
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
    Stepper smoother; // on the coarsest level its solver
    Stepper wrapper;  // around this level's cycle, in a K-cycle
    Operator cycle;
} CycleLevel;

struct Multigrid {
    CycleOptions options;
    int count;
    CycleLevel levels[MAX_LEVELS];
};

// A cycle that fails leaves x as it is, which only makes for a poorer preconditioner.
static void take_steps(const Stepper *stepper, Vector x, Vector r, double r_norm, Effort effort) {
    Cycle cycle = {x, r, r_norm, effort.reduction, effort.steps, .continues = false};
    if (r_norm > 0 && isfinite(r_norm))
        stepper->engine->cycle(stepper->workspace, &cycle);
}

// Solves the level's own system, roughly.
static void correct_on(CycleLevel *here) {
    const Vector *v = here->vectors;
    if (!here->wrapper.workspace) {
        operator_apply(&here->cycle, v[X], v[B]);
        return;
    }
    vector_zero(v[X]);
    take_steps(&here->wrapper, v[X], v[B], vector_norm(v[B]), here->options->middle);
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
        take_steps(&here->smoother, x, b, vector_norm(b), (Effort){options->presmooth, 0});
        operator_residual(here->level.a, r, b, x);
    }
    transfer->restrict_to(transfer->context, here->below->vectors[B],
                          options->presmooth > 0 ? r : b);
    correct_on(here->below);
    transfer->prolong_add(transfer->context, x, here->below->vectors[X]);
    if (here->postsmooth > 0)
        take_steps(&here->smoother, x, r, operator_residual(here->level.a, r, b, x),
                   (Effort){here->postsmooth, 0});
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

static SolverOptions wrapper_options(const CycleOptions *options, Operator *cycle) {
    return (SolverOptions){
        .method = &gcr, .restart = options->middle.steps - 1, .preconditioner = cycle};
}

static bool has_wrapper(const CycleOptions *options, int level, int count) {
    return options->middle.steps > 0 && level > 0 && level < count - 1;
}

static size_t stepper_bytes(const Operator *a, SolverOptions options, Precision precision) {
    return options.method->engine->bytes(a, &options, (Stage){precision, true});
}

size_t multigrid_bytes(const Level *levels, int count, const CycleOptions *options) {
    size_t bytes = 0;
    for (int i = 0; i < count; i++) {
        const Operator *a = levels[i].a;
        bytes += VECTOR_COUNT * vector_bytes(a->space, options->precision) +
                 stepper_bytes(a, smoother_options(options, i, count), options->precision);
        if (has_wrapper(options, i, count))
            bytes += stepper_bytes(a, wrapper_options(options, NULL), options->precision);
    }
    return bytes;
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
        if (has_wrapper(options, i, count))
            here->wrapper = stepper_create(a, wrapper_options(options, &here->cycle),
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
        if (here->wrapper.workspace)
            here->wrapper.engine->destroy(here->wrapper.workspace);
    }
    free(multigrid);
}

Operator *multigrid_cycle(Multigrid *multigrid) {
    return &multigrid->levels[0].cycle;
}

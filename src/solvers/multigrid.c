#include "solvers/multigrid.h"

#include "solvers/method.h"

#include <math.h>

enum { X, B, R, VECTOR_COUNT };

// A method with its workspace, for single cycles that need no true residual or stopping test.
typedef struct {
    const Engine *engine;
    void *workspace;
    bool continues; // it has worked on the present operator before
} Stepper;

typedef struct CycleLevel {
    Level level;
    const CycleOptions *options;
    int presmooth, postsmooth;
    struct CycleLevel *below; // NULL on the coarsest level
    Vector *vectors;
    Stepper smoother;    // unless the level has a relaxation
    Stepper solver;      // of the level's system for the level above, unless one cycle does that
    KrylovLimits limits; // of that solver
    Operator cycle;
} CycleLevel;

struct Multigrid {
    CycleOptions options;
    int count;
    CycleLevel levels[MAX_LEVELS];
};

// Improves x, whose residual is r. A failure leaves x as it is, which only makes for a poorer
// preconditioner.
static void take_steps(const Stepper *stepper, Vector x, Vector r, double r_norm,
                       KrylovLimits limits) {
    Cycle cycle = {x, r, .next_x = x, r_norm, limits.reduction, limits.steps, stepper->continues};
    if (r_norm > 0 && isfinite(r_norm))
        stepper->engine->cycle(stepper->workspace, &cycle);
}

// Solves the level's own system, roughly.
static void correct_on(CycleLevel *here) {
    const Vector *v = here->vectors;
    if (!here->solver.workspace) {
        operator_apply(&here->cycle, v[X], v[B]);
        return;
    }
    vector_zero(v[X]);
    take_steps(&here->solver, v[X], v[B], vector_norm(v[B]), here->limits);
    here->solver.continues = here->solver.engine == gcr.engine;
}

static void smooth(const CycleLevel *here, Vector x, bool is_zero, Vector b, int steps) {
    const Relaxation *relaxation = &here->level.relaxation;
    const Vector r = is_zero ? b : here->vectors[R];
    if (steps == 0)
        return;
    if (relaxation->sweep)
        relaxation->sweep(relaxation->context, x, b, steps);
    else
        take_steps(&here->smoother, x, r,
                   is_zero ? vector_norm(b) : operator_residual(here->level.a, r, b, x),
                   (KrylovLimits){steps, 0});
}

static void run_cycle(const CycleLevel *here, Vector x, Vector b) {
    const Transfer *transfer = &here->level.transfer;
    const Vector r = here->presmooth > 0 ? here->vectors[R] : b;
    vector_zero(x);
    if (!here->below && !here->level.relaxation.sweep) {
        take_steps(&here->solver, x, b, vector_norm(b), here->limits);
        return;
    }
    smooth(here, x, true, b, here->presmooth);
    if (here->below) {
        if (here->presmooth > 0)
            operator_residual(here->level.a, r, b, x);
        transfer->restrict_to(transfer->context, here->below->vectors[B], r);
        correct_on(here->below);
        transfer->prolong_add(transfer->context, x, here->below->vectors[X]);
    }
    smooth(here, x, false, b, here->postsmooth);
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

static Stepper stepper_create(Multigrid *multigrid, Operator *a, SolverOptions options,
                              Error *error) {
    const Engine *engine = options.method->engine;
    void *workspace =
        engine->create(a, &options, (Stage){multigrid->options.precision, true}, error);
    return (Stepper){engine, owner_adopt(multigrid, workspace, error), false};
}

static void create_steppers(Multigrid *multigrid, CycleLevel *here, Error *error) {
    const CycleOptions *options = here->options;
    const bool relaxes = here->level.relaxation.sweep;
    const SolverOptions smoother = {options->smoother,
                                    .restart = MAXIMUM(here->presmooth, here->postsmooth)};
    SolverOptions solver = {&gcr, here->limits.steps, .preconditioner = &here->cycle};
    if (!here->below && !relaxes)
        solver = (SolverOptions){method_named("gmres"), .restart = options->coarsest.steps};
    if (here->below && !relaxes)
        here->smoother = stepper_create(multigrid, here->level.a, smoother, error);
    if (!here->below || (here != multigrid->levels && options->middle.steps > 0))
        here->solver = stepper_create(multigrid, here->level.a, solver, error);
}

Multigrid *multigrid_create(const Level *levels, int count, const CycleOptions *options,
                            Error *error) {
    Multigrid *multigrid = owner_create(levels->a->space->comm, sizeof *multigrid, error);
    if (!multigrid)
        return NULL;
    multigrid->options = *options;
    multigrid->count = count;
    for (int i = 0; i < count && !error->failed; i++) {
        CycleLevel *here = &multigrid->levels[i];
        Operator *a = levels[i].a;
        *here = (CycleLevel){levels[i], &multigrid->options,
                             i == 0 ? options->presmooth : options->coarse_presmooth,
                             i == 0 ? options->postsmooth : options->coarse_postsmooth,
                             .below = i + 1 < count ? here + 1 : NULL};
        here->limits = here->below ? options->middle : options->coarsest;
        here->cycle = (Operator){a->space, here, apply_cycle, .has_single = true};
        here->vectors = owned_vectors(multigrid, a->space, options->precision, VECTOR_COUNT, error);
        create_steppers(multigrid, here, error);
    }
    return owner_finish(multigrid, error);
}

void multigrid_make_linear(Multigrid *multigrid) {
    multigrid->levels[1].limits.reduction = 1e-4;
}

void multigrid_forget(Multigrid *multigrid) {
    for (int i = 0; i < multigrid->count; i++)
        multigrid->levels[i].solver.continues = false;
}

Operator *multigrid_cycle(Multigrid *multigrid) {
    return &multigrid->levels[0].cycle;
}

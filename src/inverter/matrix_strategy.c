// Any method on a block matrix, in double precision.
#include "inverter/strategy.h"
#include "solvers/multigrid.h"
#include "solvers/preconditioned.h"
#include "solvers/restarted.h"

#include <string.h>

enum { LARGEST_COARSEST_GRID = 128, AUTOMATIC_RESTART = 100 };

typedef struct {
    Solver *solver;
    RightPreconditioned preconditioned; // for a restarted method with a block diagonal M
    const char *choice;
} State;

static int64_t coarsest_grid(const HainLuest *finest) {
    return hain_luest_coarsest(finest->plain.rows.size[0]);
}

static bool has_multigrid(InverterTarget target) {
    return target.hain_luest && !target.preconditioner &&
           coarsest_grid(target.hain_luest) <= LARGEST_COARSEST_GRID;
}

bool method_suits_matrix(const char *method, InverterTarget target, Error *error) {
    if (target.preconditioner && !method_named(method) && strcmp(method, "auto") != 0)
        return FAIL(error, "%s takes no preconditioner; use auto or gmres", method);
    if (strcmp(method, "direct") == 0)
        return FAIL(error, "direct needs a Dirac operator; use auto");
    if (strcmp(method, "multigrid") == 0)
        return has_multigrid(target) ||
               FAIL(error, "multigrid needs a lattice, or the Hain-Luest operator with a size such "
                           "as 1023 = 2^10 - 1");
    if (strcmp(method, "auto") == 0 || !needs_adjoint(method_named(method)) ||
        target.matrix->hermitian)
        return true;
    const char *asymmetry = target.matrix->asymmetry;
    return FAIL(error, "%s needs a Hermitian matrix, and this is none%s%s; use gmres or bicgstab",
                method, asymmetry ? ": " : "", asymmetry ? asymmetry : "");
}

// What the method auto stands for. It cannot know that a preconditioner would suit MINRES.
static InverterOptions automatic_options(InverterTarget target, int restart) {
    const bool is_hermitian = target.matrix->hermitian && !target.preconditioner;
    const char *method = has_multigrid(target) ? "multigrid" : is_hermitian ? "minres" : "gmres";
    return (InverterOptions){method, .restart = MAXIMUM(restart, AUTOMATIC_RESTART),
                             .smoother = "qfom", .presmooth = 1, .postsmooth = 1};
}

// The paper's V-cycle. As many steps of GMRES as there are unknowns solve the last grid directly.
static Multigrid *create_cycle(HainLuest *finest, const InverterOptions *options, Error *error) {
    Level levels[MAX_LEVELS];
    int count = 0;
    if (!finest || !hain_luest_coarsen(finest, error))
        return NULL;
    for (HainLuest *grid = finest; grid; grid = grid->coarser)
        levels[count++] = (Level){&grid->plain.a, .transfer = hain_luest_transfer(grid)};
    const CycleOptions cycle = {.precision = DOUBLE,
                                .smoother = method_named(options->smoother),
                                .presmooth = options->presmooth,
                                .postsmooth = options->postsmooth,
                                .coarse_presmooth = options->presmooth,
                                .coarse_postsmooth = options->postsmooth,
                                .coarsest = {2 * (int)coarsest_grid(finest), 0}};
    return multigrid_create(levels, count, &cycle, error);
}

static bool start(void *context, InverterTarget target, const InverterOptions *given,
                  Error *error) {
    State *state = context;
    const bool is_auto = strcmp(given->method, "auto") == 0;
    const InverterOptions options = is_auto ? automatic_options(target, given->restart) : *given;
    state->choice = is_auto ? options.method : "";
    SolverOptions outer = {method_named(options.method), options.restart,
                           .two_level = options.two_level, .may_be_definite = true};
    if (!outer.method) {
        Multigrid *cycle =
            owner_adopt(state, create_cycle(target.hain_luest, &options, error), error);
        if (!cycle)
            return false;
        outer.method = &stationary_iteration;
        outer.preconditioner = multigrid_cycle(cycle);
    }
    if (target.preconditioner && (target.is_flexible || outer.method->engine != &restarted_engine))
        outer.preconditioner = target.preconditioner;
    else if (target.preconditioner &&
             !preconditioned_start(&state->preconditioned, state, target.matrix,
                                   target.preconditioner, error))
        return false;
    Operator *a = state->preconditioned.m ? &state->preconditioned.a_m : target.matrix;
    state->solver = owner_adopt(state, solver_create(a, &outer, error), error);
    return state->solver;
}

static bool allocate_fallbacks(void *context, Error *error) {
    return solver_allocate_fallbacks(((State *)context)->solver, error);
}

static bool solve(void *context, Form form, Vector x, Vector b, const SolveRequest *request,
                  SolveResult *result, Error *error) {
    (void)form;
    State *state = context;
    if (state->preconditioned.m)
        return preconditioned_solve(&state->preconditioned, state->solver, x, b, request, result,
                                    error);
    return solver_solve(state->solver, x, b, request, result, error);
}

static const char *choice(const void *context) {
    return ((const State *)context)->choice;
}

const Strategy matrix_strategy = {sizeof(State), start, allocate_fallbacks, solve,
                                  .choice = choice};

#include "inverter/lattice_multigrid.h"

#include "inverter/strategy.h"
#include "solvers/gcr.h"

// If it restarts after fewer search directions, GCR stalls at the critical mass of a smooth field.
enum { FEWEST_DIRECTIONS = 24 };

static CycleOptions cycle_options(const InverterOptions *options) {
    return (CycleOptions){.precision = SINGLE,
                          .smoother = method_named(options->smoother),
                          .presmooth = options->presmooth,
                          .postsmooth = options->postsmooth,
                          .coarse_postsmooth = MAXIMUM(options->postsmooth, 8),
                          .middle = {8, 0.2},
                          .coarsest = {100, 0.1}};
}

static SolverOptions outer_options(const InverterOptions *options, Operator *cycle) {
    return (SolverOptions){.method = &gcr_by_steps,
                           .restart = MAXIMUM(options->restart, FEWEST_DIRECTIONS),
                           .mixed = options->mixed,
                           .preconditioner = cycle};
}

bool lattice_multigrid_start(LatticeMultigrid *multigrid, const System *system,
                             const InverterOptions *options, Error *error) {
    Hierarchy *hierarchy = &multigrid->hierarchy;
    const CycleOptions cycle = cycle_options(options);
    if (hierarchy_start(hierarchy, system->dirac, system->a, error))
        multigrid->cycle = multigrid_create(hierarchy->levels, hierarchy->count, &cycle, error);
    if (!multigrid->cycle)
        return false;
    const SolverOptions outer = outer_options(options, multigrid_cycle(multigrid->cycle));
    multigrid->solver = solver_create(system->a, &outer, error);
    return multigrid->solver;
}

void lattice_multigrid_release(LatticeMultigrid *multigrid) {
    solver_destroy(multigrid->solver);
    multigrid_destroy(multigrid->cycle);
    hierarchy_release(&multigrid->hierarchy);
    *multigrid = (LatticeMultigrid){0};
}

bool iterate_by_multigrid(void *context, Vector y, Vector c, const SolveRequest *request,
                          SolveResult *result, Error *error) {
    LatticeMultigrid *multigrid = context;
    if (!multigrid->is_set_up)
        multigrid->is_set_up = hierarchy_set_up(&multigrid->hierarchy, request->stop);
    if (multigrid->is_set_up)
        return solver_solve(multigrid->solver, y, c, request, result, error);
    // A solve of no iterations leaves y, the counts and the residual fit for carrying on.
    SolveRequest no_steps = *request;
    no_steps.max_iterations = request->so_far.iterations;
    if (!solver_solve(multigrid->solver, y, c, &no_steps, result, error))
        return false;
    if (result->reason == STOP_MAX_ITERATIONS)
        result->reason = STOP_INTERRUPTED;
    return true;
}

typedef struct {
    Form users_form;
    System system;
    LatticeMultigrid multigrid;
} State;

static bool start(void *context, InverterTarget target, const InverterOptions *options,
                  Error *error) {
    State *state = context;
    state->users_form = options->form;
    return system_start(&state->system, target.dirac, FORM_D, options->even_odd, IN_ROWS, error) &&
           lattice_multigrid_start(&state->multigrid, &state->system, options, error);
}

static void release(void *context) {
    State *state = context;
    lattice_multigrid_release(&state->multigrid);
    system_release(&state->system);
}

static bool allocate_fallbacks(void *context, Error *error) {
    State *state = context;
    return system_allocate_fallbacks(&state->system, state->users_form, error) &&
           solver_allocate_fallbacks(state->multigrid.solver, error);
}

static bool solve(void *context, Form form, Vector x, Vector b, const SolveRequest *request,
                  SolveResult *result, Error *error) {
    State *state = context;
    return system_solve(&state->system, iterate_by_multigrid, &state->multigrid, form, x, b,
                        request, result, error);
}

static void new_field(void *context) {
    ((State *)context)->multigrid.is_set_up = false;
}

const Strategy multigrid_strategy = {sizeof(State),      start, release,
                                     allocate_fallbacks, solve, .new_field = new_field};

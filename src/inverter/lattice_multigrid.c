#include "inverter/lattice_multigrid.h"

#include "inverter/strategy.h"
#include "solvers/gcr.h"

// With fewer, GCR stalls at the critical mass of a smooth field.
enum { FEWEST_DIRECTIONS = 24 };

static SystemForm form_for(const InverterOptions *options) {
    return (SystemForm){options->form, FORM_D, options->even_odd};
}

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
    hierarchy_outline(hierarchy, system->wilson->lattice, system->a);
    if (hierarchy_allocate(hierarchy, system->wilson, error))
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
}

size_t lattice_multigrid_bytes(const Lattice *lattice, const InverterOptions *options) {
    const CycleOptions cycle = cycle_options(options);
    const SolverOptions outer = outer_options(options, NULL);
    Operator finest = system_outline(lattice, form_for(options));
    Hierarchy hierarchy = {0};
    hierarchy_outline(&hierarchy, lattice, &finest);
    return hierarchy_bytes(&hierarchy) +
           multigrid_bytes(hierarchy.levels, hierarchy.count, &cycle) +
           solver_bytes(&finest, &outer);
}

bool iterate_by_multigrid(void *context, Vector y, Vector c, const SolveRequest *request,
                          SolveResult *result, Error *error) {
    LatticeMultigrid *multigrid = context;
    if (!multigrid->is_set_up && !hierarchy_set_up(&multigrid->hierarchy, error))
        return false;
    multigrid->is_set_up = true;
    return solver_solve(multigrid->solver, y, c, request, result, error);
}

typedef struct {
    System system;
    LatticeMultigrid multigrid;
} State;

static bool start(void *context, Wilson *wilson, const InverterOptions *options, Error *error) {
    State *state = context;
    return system_start(&state->system, wilson, form_for(options), error) &&
           lattice_multigrid_start(&state->multigrid, &state->system, options, error);
}

static void release(void *context) {
    State *state = context;
    lattice_multigrid_release(&state->multigrid);
    system_release(&state->system);
}

static size_t bytes(const Lattice *lattice, const InverterOptions *options) {
    return system_bytes(lattice, form_for(options)) + lattice_multigrid_bytes(lattice, options);
}

static bool solve(void *context, Vector x, Vector b, const SolveRequest *request,
                  SolveResult *result, Error *error) {
    State *state = context;
    return system_solve(&state->system, iterate_by_multigrid, &state->multigrid, x, b, request,
                        result, error);
}

static void new_field(void *context, int64_t solves) {
    (void)solves;
    ((State *)context)->multigrid.is_set_up = false;
}

const Strategy multigrid_strategy = {sizeof(State), start, release, bytes, solve, new_field, NULL};

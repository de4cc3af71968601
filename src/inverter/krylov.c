// One Krylov method on a Dirac operator, perhaps even-odd reduced. The method multigrid is GCR with
// that preconditioner; the others have none.
#include "inverter/lattice_multigrid.h"
#include "inverter/strategy.h"
#include "inverter/system.h"
#include "solvers/method.h"

typedef struct {
    Form users_form;
    System system;
    // One of these two is NULL.
    LatticeMultigrid *multigrid;
    Solver *solver;
} State;

static Form form_to_iterate_on(const Method *method, Form users_form) {
    if (method->made_for == FOR_ANY_OPERATOR)
        return users_form;
    return method->made_for == FOR_RIGHT_HALF_PLANE ? FORM_D : FORM_Q;
}

static bool start(void *context, InverterTarget target, const InverterOptions *options,
                  Error *error) {
    State *state = context;
    const SolverOptions chosen = {.method = method_named(options->method),
                                  .restart = options->restart,
                                  .mixed = options->mixed,
                                  .two_level = options->two_level};
    state->users_form = options->form;
    const bool is_multigrid = !chosen.method;
    if (!system_start(&state->system, state, target.dirac,
                      is_multigrid ? FORM_D : form_to_iterate_on(chosen.method, options->form),
                      options->even_odd, is_multigrid ? IN_ROWS : IN_FASTEST_LAYOUT, error))
        return false;
    if (is_multigrid)
        state->multigrid =
            owner_adopt(state, lattice_multigrid_create(&state->system, options, error), error);
    else
        state->solver = owner_adopt(state, solver_create(state->system.a, &chosen, error), error);
    return !error->failed;
}

static bool allocate_fallbacks(void *context, Error *error) {
    State *state = context;
    return system_allocate_fallbacks(&state->system, state->users_form, error) &&
           solver_allocate_fallbacks(state->multigrid ? state->multigrid->solver : state->solver,
                                     error);
}

static bool solve(void *context, Form form, Vector x, Vector b, const SolveRequest *request,
                  SolveResult *result, Error *error) {
    State *state = context;
    if (state->multigrid)
        return system_solve(&state->system, iterate_by_multigrid, state->multigrid, form, x, b,
                            request, result, error);
    return system_solve(&state->system, iterate_by_solver, state->solver, form, x, b, request,
                        result, error);
}

static void new_field(void *context) {
    const State *state = context;
    if (state->multigrid)
        state->multigrid->is_set_up = false;
}

const Strategy krylov_strategy = {sizeof(State), start, allocate_fallbacks, solve,
                                  .new_field = new_field};

// One Krylov method on a Dirac operator, without a preconditioner other than even-odd.
#include "inverter/strategy.h"
#include "inverter/system.h"
#include "solvers/method.h"

typedef struct {
    Form users_form;
    System system;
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
    if (system_start(&state->system, target.dirac, form_to_iterate_on(chosen.method, options->form),
                     options->even_odd, IN_FASTEST_LAYOUT, error))
        state->solver = solver_create(state->system.a, &chosen, error);
    return state->solver;
}

static void release(void *context) {
    State *state = context;
    solver_destroy(state->solver);
    system_release(&state->system);
}

static bool allocate_fallbacks(void *context, Error *error) {
    State *state = context;
    return system_allocate_fallbacks(&state->system, state->users_form, error) &&
           solver_allocate_fallbacks(state->solver, error);
}

static bool solve(void *context, Form form, Vector x, Vector b, const SolveRequest *request,
                  SolveResult *result, Error *error) {
    State *state = context;
    return system_solve(&state->system, iterate_by_solver, state->solver, form, x, b, request,
                        result, error);
}

const Strategy krylov_strategy = {sizeof(State), start, release, allocate_fallbacks,
                                  .solve = solve};

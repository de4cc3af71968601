// One Krylov method on a Dirac operator, perhaps even-odd reduced and preconditioned. The method
// multigrid is GCR with that preconditioner.
#include "inverter/lattice_multigrid.h"
#include "inverter/preconditioner.h"
#include "inverter/strategy.h"
#include "inverter/system.h"
#include "solvers/method.h"

typedef struct {
    Form users_form;
    System system;
    // One of these two is NULL.
    LatticeMultigrid *multigrid;
    Solver *solver;
    Preconditioner *preconditioner; // of that solver, or NULL
    PreconditionerKind kind;
} State;

static Form form_to_iterate_on(const Method *method, Form users_form) {
    if (method->made_for == FOR_ANY_OPERATOR)
        return users_form;
    return method->made_for == FOR_RIGHT_HALF_PLANE ? FORM_D : FORM_Q;
}

static bool start_solver(State *state, const InverterOptions *options, Error *error) {
    SolverOptions chosen = {method_named(options->method), options->restart, options->mixed,
                            .two_level = options->two_level};
    if (options->preconditioner != NO_PRECONDITIONER) {
        state->preconditioner =
            owner_adopt(state, preconditioner_create(&state->system, options, error), error);
        if (!state->preconditioner)
            return false;
        chosen.preconditioner = preconditioner_operator(state->preconditioner);
        chosen.splits_directions = !options->two_level;
        chosen.has_costly_steps = !options->is_for_auto;
        // Multigrid converges within one cycle, unless single precision ends that early. The next
        // one then has to find again the modes that the coarse levels miss.
        chosen.mixed &= options->preconditioner != BY_MULTIGRID_CYCLE;
    }
    state->solver = owner_adopt(state, solver_create(state->system.a, &chosen, error), error);
    return state->solver;
}

static bool start(void *context, InverterTarget target, const InverterOptions *options,
                  Error *error) {
    State *state = context;
    const Method *method = method_named(options->method);
    const bool is_plain = method && options->preconditioner == NO_PRECONDITIONER;
    state->users_form = options->form;
    state->kind = options->preconditioner;
    if (!system_start(&state->system, state, target.dirac,
                      is_plain ? form_to_iterate_on(method, options->form) : FORM_D,
                      options->even_odd, is_plain ? IN_FASTEST_LAYOUT : IN_ROWS, error))
        return false;
    if (method)
        return start_solver(state, options, error);
    state->multigrid =
        owner_adopt(state, lattice_multigrid_create(&state->system, options, error), error);
    return state->multigrid;
}

static bool allocate_fallbacks(void *context, Error *error) {
    State *state = context;
    return system_allocate_fallbacks(&state->system, state->users_form, error) &&
           solver_allocate_fallbacks(state->multigrid ? state->multigrid->solver : state->solver,
                                     error);
}

static bool iterate(void *context, Vector y, Vector c, const SolveRequest *request,
                    SolveResult *result, Error *error) {
    const State *state = context;
    if (state->multigrid)
        return iterate_by_multigrid(state->multigrid, y, c, request, result, error);
    if (state->preconditioner && !preconditioner_prepare(state->preconditioner, request->stop))
        return solver_take_no_step(state->solver, y, c, request, result, error);
    return solver_solve(state->solver, y, c, request, result, error);
}

static bool solve(void *context, Form form, Vector x, Vector b, const SolveRequest *request,
                  SolveResult *result, Error *error) {
    State *state = context;
    const Dirac *dirac = state->system.dirac;
    const DiracOptions fermions = {dirac->action, .twist = dirac->twist, dirac->csw};
    return preconditioner_suits_mass(state->kind, fermions, dirac->mass, error) &&
           system_solve(&state->system, iterate, state, form, x, b, request, result, error);
}

const Strategy krylov_strategy = {sizeof(State), start, allocate_fallbacks, .solve = solve};

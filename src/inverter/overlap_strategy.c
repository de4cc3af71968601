// How auto iterates on overlap fermions. An application of D costs hundreds of Wilson stencils, and
// Wilson's operator near its critical mass has nearly the same low modes. So a rough solve with
// that preconditions GCR. CG comes last, because it converges unless D is singular.
#include "dirac/overlap.h"
#include "inverter/inverter.h"
#include "inverter/strategy.h"
#include "inverter/system.h"
#include "solvers/method.h"

// SolveResult's auto_stage is one of these.
enum { BY_GCR, BY_CG };

// GCR's search directions cost little beside an application of D, and a rough field needs many.
enum { DIRECTIONS = 160, PATIENCE = 400, MOST_WILSON_ITERATIONS = 200 };
#define WILSON_TOLERANCE 0.05

enum { WILSON_B, WILSON_X, WILSON_VECTORS };

typedef struct {
    InverterOptions options;
    System system;
    Solver *gcr;
    Operator preconditioner;
    Dirac *wilson;
    Inverter *wilson_inverter;
    Vector *vectors;
    Inverter *cg; // made when it is first needed
    const char *choice;
    // These two belong to the solve in hand.
    StopCheck stop;
    Error *error;
} State;

static void precondition(const Operator *self, Vector out, Vector in) {
    State *state = self->context;
    const Vector *v = state->vectors;
    // A stopped job cannot carry on from within a preconditioner.
    const SolveRequest request = {WILSON_TOLERANCE, MOST_WILSON_ITERATIONS,
                                  .stop = keeping_no_work(&state->stop)};
    SolveResult result;
    vector_scale(v[WILSON_B], 1, in);
    const bool helps = inverter_solve(state->wilson_inverter, v[WILSON_X], v[WILSON_B], &request,
                                      &result, state->error) &&
                       result.residual < 1;
    vector_scale(out, 1, helps ? v[WILSON_X] : in);
}

static bool start(void *context, InverterTarget target, const InverterOptions *options,
                  Error *error) {
    State *state = context;
    const Space *space = dirac_space(target.dirac);
    const InverterOptions rough = {"bicgstab", FORM_D, .even_odd = true, .mixed = options->mixed};
    state->options = *options;
    state->choice = "";
    state->preconditioner = (Operator){space, state, precondition, .has_single = true};
    state->wilson = owner_adopt(state, dirac_share_as_wilson(target.dirac, 0, error), error);
    if (!state->wilson ||
        !system_start(&state->system, state, target.dirac, FORM_D, false, IN_ROWS, error))
        return false;
    state->vectors = owned_vectors(state, space, DOUBLE, WILSON_VECTORS, error);
    state->wilson_inverter = owner_adopt(
        state, inverter_create((InverterTarget){.dirac = state->wilson}, &rough, error), error);
    const SolverOptions outer = {&gcr, DIRECTIONS, options->mixed,
                                 .preconditioner = &state->preconditioner};
    state->gcr = owner_adopt(state, solver_create(state->system.a, &outer, error), error);
    return !error->failed;
}

static bool allocate_cg(State *state, Error *error) {
    const InverterOptions options = {"cg", state->options.form, .mixed = state->options.mixed};
    if (!state->cg)
        state->cg = owner_adopt(
            state, inverter_create((InverterTarget){.dirac = state->system.dirac}, &options, error),
            error);
    return state->cg;
}

static bool allocate_fallbacks(void *context, Error *error) {
    State *state = context;
    return system_allocate_fallbacks(&state->system, state->options.form, error) &&
           solver_allocate_fallbacks(state->gcr, error) &&
           inverter_allocate_fallbacks(state->wilson_inverter, error) &&
           allocate_cg(state, error) && inverter_allocate_fallbacks(state->cg, error);
}

static bool solve_by_gcr(State *state, Form form, Vector x, Vector b, const SolveRequest *request,
                         SolveResult *result, Error *error) {
    SolveRequest limited = *request;
    limited.patience = PATIENCE;
    state->stop = request->stop;
    state->error = error;
    state->choice = "gcr, preconditioned by Wilson's operator";
    dirac_set_mass(state->wilson, overlap_wilson_mass(state->system.dirac));
    return system_solve(&state->system, iterate_by_solver, state->gcr, form, x, b, &limited, result,
                        error);
}

static bool solve(void *context, Form form, Vector x, Vector b, const SolveRequest *request,
                  SolveResult *result, Error *error) {
    State *state = context;
    SolveRequest rest = *request;
    state->choice = "cg";
    // At a negative mass the spectrum surrounds 0.
    if (state->system.dirac->mass >= 0 && request->so_far.auto_stage == BY_GCR) {
        if (!solve_by_gcr(state, form, x, b, request, result, error))
            return false;
        if (!is_failure_of_method(result->reason) || result->iterations >= request->max_iterations)
            return true;
        rest = request_after_failure(request, result);
        state->choice = "gcr, preconditioned by Wilson's operator, then cg";
    }
    rest.so_far.auto_stage = BY_CG;
    return allocate_cg(state, error) &&
           inverter_solve_form(state->cg, form, x, b, &rest, result, error);
}

static const char *choice(const void *context) {
    return ((const State *)context)->choice;
}

static double application_cost(const void *context) {
    (void)context;
    return OVERLAP_APPLICATION_COST;
}

const Strategy overlap_strategy = {sizeof(State),      start,
                                   allocate_fallbacks, solve,
                                   .choice = choice,   .application_cost = application_cost};

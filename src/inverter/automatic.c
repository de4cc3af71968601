// The method auto. Even-odd BiCGStab is fastest wherever it converges well. Near the critical mass
// multigrid takes over, if the lattice is large enough to repay its set-up. CG converges unless D
// is singular, and has the last word. Costs are counted, not timed, so a run makes the same choices
// again.
#include "base/text.h"
#include "inverter/earlier_solutions.h"
#include "inverter/lattice_multigrid.h"
#include "inverter/strategy.h"

#include <math.h>
#include <string.h>

typedef enum { BY_BICGSTAB, BY_MULTIGRID, BY_CG, WAY_COUNT } Way;

static const struct {
    const char *method;
    int64_t patience, most_iterations; // before the next way is tried; 0 for no limit
} ways[WAY_COUNT] = {{"bicgstab", 600, 6000}, {"multigrid", 30, 150}, {"cg", 0, 0}};

// In BiCGStab's applications of the operator, as measured.
#define SET_UP_COST 1000.0
#define FIRST_MULTIGRID_COST 5000.0
#define CYCLE_APPLICATION_COST 3.0

enum { SMALLEST_FOR_MULTIGRID = 160 * 160 };

// For |m0 + 2| below the first the spectrum surrounds zero on any field. Below the second, the
// Schur complement divides by too small a number.
#define SURROUNDED 1.3
#define NO_SCHUR 0.25

typedef struct {
    InverterOptions options;
    System system;
    Solver *bicgstab;
    LatticeMultigrid multigrid;
    EarlierSolutions *earlier;
    Inverter *cg[2]; // by whether it is even-odd
    int64_t solves_left;
    double faltered_at[WAY_COUNT]; // the largest |m0 + 2| at which a way has, on this field
    double last_cost[WAY_COUNT];
    Text choice;
} State;

static InverterOptions options_for(const InverterOptions *given, Way way) {
    return (InverterOptions){ways[way].method, given->form,           .restart = 1,
                             .even_odd = true, .mixed = given->mixed, .smoother = "gmres",
                             .postsmooth = 4};
}

static SystemForm form_for(const InverterOptions *options) {
    return (SystemForm){options->form, FORM_D, true};
}

static SolverOptions bicgstab_options(const InverterOptions *options) {
    return (SolverOptions){.method = method_named("bicgstab"), .mixed = options->mixed};
}

static bool start(void *context, Wilson *wilson, const InverterOptions *options, Error *error) {
    State *state = context;
    const SolverOptions first = bicgstab_options(options);
    state->options = *options;
    if (system_start(&state->system, wilson, form_for(options), error))
        state->bicgstab = solver_create(state->system.a, &first, error);
    return state->bicgstab;
}

static void release(void *context) {
    State *state = context;
    free(state->choice.data);
    inverter_destroy(state->cg[false]);
    inverter_destroy(state->cg[true]);
    earlier_destroy(state->earlier);
    lattice_multigrid_release(&state->multigrid);
    solver_destroy(state->bicgstab);
    system_release(&state->system);
}

// With all that it may come to need near the critical mass.
static size_t bytes(const Lattice *lattice, const InverterOptions *options) {
    const InverterOptions bicgstab = options_for(options, BY_BICGSTAB);
    const InverterOptions multigrid = options_for(options, BY_MULTIGRID);
    const InverterOptions cg = options_for(options, BY_CG);
    return inverter_bytes(lattice, &bicgstab) + inverter_bytes(lattice, &cg) +
           earlier_bytes(lattice) +
           (lattice_volume(lattice) < SMALLEST_FOR_MULTIGRID
                ? 0
                : lattice_multigrid_bytes(lattice, &multigrid));
}

static void new_field(void *context, int64_t solves) {
    State *state = context;
    state->solves_left = solves;
    state->multigrid.is_set_up = false;
    memset(state->faltered_at, 0, sizeof state->faltered_at);
    state->last_cost[BY_BICGSTAB] = 0;
    state->last_cost[BY_MULTIGRID] = FIRST_MULTIGRID_COST;
    if (state->earlier)
        earlier_forget(state->earlier);
}

static double distance_from_centre(const State *state) {
    return fabs(state->system.wilson->mass + 2);
}

static bool is_promising(const State *state, Way way) {
    const Wilson *wilson = state->system.wilson;
    if (distance_from_centre(state) <= fmax(state->faltered_at[way], SURROUNDED))
        return false;
    // The set-up looks for the left edge of the spectrum.
    return way != BY_MULTIGRID ||
           (lattice_volume(wilson->lattice) >= SMALLEST_FOR_MULTIGRID && wilson->mass > -2);
}

static bool multigrid_pays(const State *state) {
    const double set_up = state->multigrid.is_set_up ? 0 : SET_UP_COST;
    return is_promising(state, BY_MULTIGRID) &&
           state->last_cost[BY_MULTIGRID] + set_up / fmax((double)state->solves_left, 1) <
               state->last_cost[BY_BICGSTAB];
}

static void note_choice(State *state, const char *what) {
    text_add(&state->choice, "%s%s", state->choice.length ? ", then " : "", what);
}

static double cost_so_far(const State *state, Way way) {
    const Hierarchy *hierarchy = &state->multigrid.hierarchy;
    const double fine = (double)state->system.a->blocks_applied / 4;
    if (way == BY_BICGSTAB)
        return fine;
    const double coarse =
        hierarchy->count > 1 ? (double)hierarchy->levels[1].a->blocks_applied / 4 : 0;
    return CYCLE_APPLICATION_COST * (fine + coarse);
}

static bool iterate_by(State *state, Way way, Vector y, Vector c, const SolveRequest *request,
                       SolveResult *result, Error *error) {
    const InverterOptions options = options_for(&state->options, way);
    if (way == BY_BICGSTAB)
        return solver_solve(state->bicgstab, y, c, request, result, error);
    return (state->multigrid.solver ||
            lattice_multigrid_start(&state->multigrid, &state->system, &options, error)) &&
           iterate_by_multigrid(&state->multigrid, y, c, request, result, error);
}

static bool is_final(const SolveRequest *request, const SolveResult *result) {
    return result->reason == STOP_CONVERGED || result->reason == STOP_INTERRUPTED ||
           result->iterations >= request->max_iterations;
}

// A way that has faltered may have left a worse iterate than none.
static SolveRequest request_to_carry_on(const SolveRequest *request, const SolveResult *result) {
    SolveRequest next = request_after(request, result);
    next.has_guess = result->residual < 1;
    return next;
}

static bool try_way(State *state, Way way, Vector y, Vector c, const SolveRequest *request,
                    SolveResult *result, Error *error) {
    SolveRequest limited = *request;
    limited.patience = ways[way].patience;
    limited.max_iterations =
        MINIMUM(request->max_iterations, request->so_far.iterations + ways[way].most_iterations);
    const double before = cost_so_far(state, way);
    note_choice(state, way == BY_BICGSTAB ? "even-odd bicgstab" : "even-odd multigrid");
    if (!iterate_by(state, way, y, c, &limited, result, error))
        return false;
    state->last_cost[way] = cost_so_far(state, way) - before;
    if (!is_final(request, result))
        state->faltered_at[way] = distance_from_centre(state);
    return true;
}

static bool iterate(void *context, Vector y, Vector c, const SolveRequest *request,
                    SolveResult *result, Error *error) {
    State *state = context;
    SolveRequest next = *request;
    const int used = state->earlier && !next.has_guess ? earlier_guess(state->earlier, y, c) : 0;
    if (used > 0) {
        text_add(&state->choice, "a guess from %d earlier solution%s", used, used > 1 ? "s" : "");
        next.has_guess = true;
    }
    *result = (SolveResult){.reason = STOP_STAGNATED};
    for (Way way = multigrid_pays(state) ? BY_MULTIGRID : BY_BICGSTAB;
         way < BY_CG && !is_final(request, result); way++) {
        if (!is_promising(state, way))
            continue;
        if (!try_way(state, way, y, c, &next, result, error))
            return false;
        next = request_to_carry_on(request, result);
    }
    if (result->reason != STOP_CONVERGED || result->iterations == 0 || state->solves_left <= 1)
        return true;
    if (!state->earlier)
        state->earlier = earlier_create(state->system.schur, error);
    if (state->earlier)
        earlier_add(state->earlier, y);
    return state->earlier;
}

static bool solve_by_cg(State *state, Vector x, Vector b, const SolveRequest *request,
                        SolveResult *result, Error *error) {
    InverterOptions options = options_for(&state->options, BY_CG);
    options.even_odd = distance_from_centre(state) >= NO_SCHUR;
    Inverter **cg = &state->cg[options.even_odd];
    if (!*cg)
        *cg = inverter_create(state->system.wilson, &options, error);
    note_choice(state, options.even_odd ? "even-odd cg" : "cg");
    return *cg && inverter_solve(*cg, x, b, request, result, error);
}

static bool solve(void *context, Vector x, Vector b, const SolveRequest *request,
                  SolveResult *result, Error *error) {
    State *state = context;
    text_clear(&state->choice);
    const bool needs_cg = !is_promising(state, BY_BICGSTAB) && !is_promising(state, BY_MULTIGRID);
    if (!needs_cg && !system_solve(&state->system, iterate, state, x, b, request, result, error))
        return false;
    state->solves_left--;
    if (needs_cg)
        return solve_by_cg(state, x, b, request, result, error);
    const SolveRequest rest = request_to_carry_on(request, result);
    return is_final(request, result) || solve_by_cg(state, x, b, &rest, result, error);
}

static const char *choice(const void *context) {
    return text_string(&((const State *)context)->choice);
}

const Strategy automatic_strategy = {sizeof(State), start,     release, bytes,
                                     solve,         new_field, choice};

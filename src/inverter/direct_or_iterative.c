// The method auto on a Dirac operator chooses between iterating (staged_strategy.c,
// overlap_strategy.c) and the method direct. What a factorisation costs is known in advance, but
// what an iteration costs is not. So the first solve iterates, and gives way once its pace shows
// that direct would be quicker, with the factorisation shared among the solves to come. Later
// solves go by what the last one took.
//
// Costs are in units of one application of the Schur complement within BiCGStab. They are counted,
// not timed, so that a run makes the same choices when it is repeated.
#include "base/threads.h"
#include "inverter/strategy.h"

// Any affordable determinant (about 1 GB) may be factorised. MANY_SOLVES or more justify a larger
// one.
enum { MANY_SOLVES = 16 };

enum { SHORTEST_CYCLE = 32, LONGEST_CYCLE = 1000 };

enum { SITES_FOR_A_THREAD = 4096 }; // with fewer, another thread gains little

// What is known of the solves that one factorisation would serve.
typedef struct {
    double mass;
    int64_t done, announced;
    int64_t promised;      // how many of the next solves the caller was told would be direct
    double iteration_cost; // of the last iterative solve, as if it had gone on to its end
    bool is_factorised, is_singular;
} Series;

typedef struct {
    InverterTarget target;
    bool only_iterates;
    double workers;   // the threads of all ranks that share an iteration
    int64_t expected; // solves in a series
    const Strategy *iterative;
    void *iterative_state;
    Direct *direct; // made when it is first needed
    Series series;
    Phrase choice;
} State;

static bool may_factorise(const State *state) {
    const Dirac *dirac = state->target.dirac;
    const Series *series = &state->series;
    if (state->only_iterates)
        return false;
    return determinant_is_affordable(dirac->action, dirac->lattice->size) ||
           (direct_fits_into_memory(dirac) &&
            MAXIMUM(state->expected, series->done + series->announced) >= MANY_SOLVES);
}

// The cost of one direct solve. One thread of the first rank works on it, while all share an
// iteration.
static double direct_cost(const State *state) {
    const Dirac *dirac = state->target.dirac;
    const Series *series = &state->series;
    if (!may_factorise(state) || series->is_singular)
        return INFINITY;
    const DirectCosts costs = determinant_costs(dirac->action, dirac->lattice->size);
    const double ahead = solves_ahead(state->expected, series->done, series->announced);
    const double together = fmin(fmax((double)series->announced, 1), WIDEST_COLUMNS);
    // A determinant that is shared is factorised in any case.
    const double set_up = series->is_factorised || state->target.determinant ? 0 : costs.factorise;
    return state->workers * (set_up / ahead + costs.pass / together + costs.column);
}

static bool start(void *context, InverterTarget target, const InverterOptions *options,
                  Error *error) {
    State *state = context;
    const FermionAction *action = target.dirac->action;
    const Lattice *lattice = target.dirac->lattice;
    const double threads =
        fmax(fmin(threads_count(), (double)lattice_local_volume(lattice) / SITES_FOR_A_THREAD), 1);
    state->workers = rank_count(lattice->grid.comm) * max_over_ranks(lattice->grid.comm, threads);
    state->target = target;
    state->only_iterates = options->only_iterates;
    state->expected = action->is_dense ? options->solves_per_field : options->solves_per_mass;
    state->iterative = action == &overlap_action ? &overlap_strategy : &staged_strategy;
    state->iterative_state = owner_adopt(
        state, owner_create(lattice->grid.comm, state->iterative->state_size, error), error);
    return state->iterative_state &&
           state->iterative->start(state->iterative_state, target, options, error);
}

static bool allocate_direct(State *state, Error *error) {
    if (!state->direct)
        state->direct = owner_adopt(state, direct_create(state->target, error), error);
    return state->direct;
}

static bool allocate_fallbacks(void *context, Error *error) {
    State *state = context;
    return state->iterative->allocate_fallbacks(state->iterative_state, error) &&
           (!may_factorise(state) || allocate_direct(state, error));
}

static void new_field(void *context) {
    State *state = context;
    state->series = (Series){.mass = state->target.dirac->mass};
    if (state->iterative->new_field)
        state->iterative->new_field(state->iterative_state);
}

// The modes of a dense operator serve all masses.
static void follow_mass(State *state) {
    const Dirac *dirac = state->target.dirac;
    Series *series = &state->series;
    if (series->mass != dirac->mass && !dirac->action->is_dense)
        *series = (Series){0};
    series->is_singular &= series->mass == dirac->mass;
    series->mass = dirac->mass;
}

static bool direct_is_quicker(const State *state) {
    return direct_cost(state) < state->series.iteration_cost;
}

static Direct *expect(void *context, int64_t count, Error *error) {
    State *state = context;
    follow_mass(state);
    state->series.announced = count;
    if (state->iterative->expect)
        state->iterative->expect(state->iterative_state, count, error);
    state->series.promised = direct_is_quicker(state) ? MINIMUM(count, WIDEST_COLUMNS) : 0;
    return state->series.promised > 0 && allocate_direct(state, error) ? state->direct : NULL;
}

// What an iteration may spend before its pace is judged, if direct would cost `budget`. On a small
// lattice it gains speed towards its end, so it gets a larger share.
static double trial_cost(double budget) {
    return fmax(budget / 8, fmin(budget / 2, 500));
}

// An iterative solve that is under way. Each of its stages starts from a first_residual of its own.
typedef struct {
    const State *state;
    const SolveRequest *request;
    double budget;
    int64_t applications;
    double first_residual, best_residual, stage_cost; // of the present stage
    double cost, cost_left;
    bool gives_way;
} Trial;

// A Monitor. It assumes that the present stage will keep its pace. A stage is judged only after it
// has spent half of trial_cost, since near a singular mass the first steps of multigrid hardly
// lower the residual.
static bool watch_pace(void *context, const SolveResult *so_far) {
    Trial *trial = context;
    const State *state = trial->state;
    const SolveRequest *request = trial->request;
    if (request->monitor.report && !request->monitor.report(request->monitor.context, so_far))
        return false;
    if (so_far->first_residual != trial->first_residual) {
        trial->first_residual = trial->best_residual = so_far->first_residual;
        trial->stage_cost = 0;
    }
    const double cost = (double)(so_far->applications - trial->applications) *
                        state->iterative->application_cost(state->iterative_state);
    trial->applications = so_far->applications;
    trial->cost += cost;
    trial->stage_cost += cost;
    trial->best_residual = fmin(trial->best_residual, so_far->residual);
    trial->cost_left = trial->stage_cost *
                       fmax(log10(trial->best_residual / request->tolerance), 0) /
                       fmax(log10(trial->first_residual / trial->best_residual), 0.1);
    trial->gives_way = trial->cost >= trial_cost(trial->budget) &&
                       trial->stage_cost >= 0.5 * trial_cost(trial->budget) &&
                       trial->cost_left > trial->budget &&
                       so_far->iterations < request->max_iterations;
    return !trial->gives_way;
}

// A solve that gives way ends as STOP_STAGNATED.
static bool iterate(State *state, Form form, Vector x, Vector b, const SolveRequest *request,
                    SolveResult *result, Error *error) {
    Trial trial = {state, request, direct_cost(state),
                   .applications = request->so_far.applications};
    SolveRequest watched = *request;
    if (isfinite(trial.budget) && request->tolerance > 0) {
        watched.monitor = (Monitor){watch_pace, &trial};
        if (request->longest_cycle == 0)
            watched.longest_cycle =
                (int)fmin(fmax(trial_cost(trial.budget) / 2, SHORTEST_CYCLE), LONGEST_CYCLE);
    }
    if (!state->iterative->solve(state->iterative_state, form, x, b, &watched, result, error))
        return false;
    note_choice(&state->choice, state->iterative->choice(state->iterative_state));
    if (trial.gives_way && result->reason == STOP_INTERRUPTED)
        result->reason = STOP_STAGNATED;
    if (trial.cost > 0)
        state->series.iteration_cost = trial.cost + trial.cost_left;
    return true;
}

static bool solve_directly(State *state, Form form, Vector x, Vector b, const SolveRequest *request,
                           SolveResult *result, Error *error) {
    note_choice(&state->choice, "direct");
    if (!allocate_direct(state, error) ||
        !direct_solve(state->direct, form, x, b, request, result, error))
        return false;
    state->series.is_factorised = determinant_is_factorised(state->direct->determinant);
    state->series.is_singular = result->reason == STOP_BREAKDOWN;
    return true;
}

static bool choose_and_solve(State *state, Form form, Vector x, Vector b,
                             const SolveRequest *request, SolveResult *result, Error *error) {
    SolveRequest rest = *request;
    if (!(direct_is_quicker(state) || state->series.promised > 0) || request->tolerance == 0) {
        if (!iterate(state, form, x, b, request, result, error))
            return false;
        if (!is_failure_of_method(result->reason) ||
            result->iterations >= request->max_iterations || !isfinite(direct_cost(state)))
            return true;
        rest = request_after_failure(request, result);
    }
    if (!solve_directly(state, form, x, b, &rest, result, error))
        return false;
    // An iteration can still solve a singular system, if b lies in the range of D.
    rest = request_after_failure(request, result);
    return !state->series.is_singular || iterate(state, form, x, b, &rest, result, error);
}

static bool solve(void *context, Form form, Vector x, Vector b, const SolveRequest *request,
                  SolveResult *result, Error *error) {
    State *state = context;
    state->choice.text[0] = '\0';
    follow_mass(state);
    const bool is_ok = choose_and_solve(state, form, x, b, request, result, error);
    state->series.done++;
    state->series.announced = MAXIMUM(state->series.announced - 1, 0);
    state->series.promised--;
    return is_ok;
}

static const char *choice(const void *context) {
    return ((const State *)context)->choice.text;
}

const Strategy direct_or_iterative_strategy = {sizeof(State), start,  allocate_fallbacks, solve,
                                               new_field,     choice, .expect = expect};

// How the method auto iterates, in up to three stages. Even-odd BiCGStab is fastest wherever it
// converges well. Near the critical mass multigrid takes over, as soon as it is expected to finish
// sooner, with its set-up. CG comes last, because it converges unless D is singular; a twist bounds
// its cost, and it takes over sooner if that bound is lower. Staggered fermions start with CG.
//
// Except on small lattices, a polynomial (dirac/polynomial.h) preconditions BiCGStab and staggered
// CG. It saves no applications, but makes them several times cheaper. Costs are counted, not timed,
// so that a run makes the same choices when it is repeated.
#include "dirac/sweeps.h"
#include "inverter/earlier_solutions.h"
#include "inverter/inverter.h"
#include "inverter/lattice_multigrid.h"
#include "inverter/preconditioner.h"
#include "inverter/strategy.h"

#include <math.h>
#include <string.h>

// SolveResult's auto_stage is one of these, plus STAGE_COUNT times the iterations spent in it. With
// that, a solve that is interrupted again and again still comes to the end of each stage.
typedef enum { BY_BICGSTAB, BY_MULTIGRID, BY_CG, STAGE_COUNT } AutoStage;

// A stage has failed after `patience` iterations without progress, or `most_iterations` in all. If
// a later stage may be cheaper, its pace is judged every `between_judgements` iterations; the first
// few say little about the rest.
typedef struct {
    const char *method;
    int patience, most_iterations, between_judgements;
} StageRules;

static const StageRules stages[STAGE_COUNT] = {
    {"bicgstab", 600, 6000, 32}, {"multigrid", 30, 150, 4}, {.method = "cg"}};
static const StageRules with_polynomial = {"bicgstab", 48, 400, 4};

// At a lighter staggered mass, the polynomial is not accurate in single precision.
#define LIGHTEST_FOR_POLYNOMIAL 1e-3

typedef enum { ON_ALL_SITES, ON_EVEN_SITES, WITH_POLYNOMIAL, VARIANT_COUNT } Variant;

// Measured times, in units of one application of the operator within BiCGStab.
#define SWEEP_COST 0.45    // of an application within the polynomial, with its share of the rest
#define STAGGERED_COST 0.7 // of the stencil or the sweep, beside Wilson's
#define SET_UP_COST 400.0
#define FINE_COST 0.8   // of an application within multigrid, with its share of the transfers
#define COARSE_COST 2.5 // of an application or a sweep on the first coarse level, with all below
#define ASSUMED_MULTIGRID_COST 33.0 // of a digit of the residual, until one has been counted
// The same with a twist, where multigrid is only needed near the critical mass and beyond.
#define ASSUMED_TWISTED_MULTIGRID_COST 130.0
#define CG_COST_TIMES_TWIST 2.7 // of a digit at worst, as a twist keeps singular values away from 0
#define USUAL_DIGITS 10.0       // of a solve, for the choice between multigrid and CG

// Below this volume the Schur complement is faster in another layout than the rows that multigrid
// and the polynomial need, and the method direct is cheap.
enum { SMALL_BELOW = 64 * 64 };

// With the centre of the spectrum closer to 0, the Schur complement divides by too small a number.
#define LEAST_DISTANCE_FOR_SCHUR 0.25

// What a stage has taken to reduce the residual by so many digits, at this distance_from_zero.
typedef struct {
    double cost, digits, distance;
} Effort;

typedef struct {
    InverterOptions options;
    System system;
    Solver *bicgstab;
    // These three are made when they are first needed.
    LatticeMultigrid *multigrid;
    EarlierSolutions *earlier;
    Inverter *cg[VARIANT_COUNT];
    double application_cost; // in the stage that is under way
    // These are about the present field.
    int64_t solves_done, solves_announced;
    double failed_within[STAGE_COUNT]; // the largest distance_from_zero at which a stage has failed
    Effort last[STAGE_COUNT];
    Phrase choice;
} State;

static InverterOptions options_for(const State *state, AutoStage stage, Variant variant) {
    return (InverterOptions){.method = stages[stage].method,
                             .form = state->options.form,
                             .restart = 1,
                             .even_odd = variant != ON_ALL_SITES,
                             .mixed = state->options.mixed,
                             .smoother = GAUSS_SEIDEL,
                             .postsmooth = 20,
                             .preconditioner =
                                 variant == WITH_POLYNOMIAL ? BY_POLYNOMIAL : NO_PRECONDITIONER,
                             .is_for_auto = true};
}

static bool is_small(const Dirac *dirac) {
    return lattice_volume(dirac->lattice) < SMALL_BELOW;
}

static bool may_use_multigrid(const Dirac *dirac) {
    return action_has(dirac->action, FEATURE_MULTIGRID) && !is_small(dirac);
}

static bool has_definite_schur(const Dirac *dirac) {
    return dirac->action->even_odd && dirac->action->even_odd->is_definite;
}

// The best that the stage can have on this lattice.
static Variant best_variant(const State *state, AutoStage stage) {
    const Dirac *dirac = state->system.dirac;
    if (!action_has(dirac->action, FEATURE_EVEN_ODD))
        return ON_ALL_SITES;
    return stage == (has_definite_schur(dirac) ? BY_CG : BY_BICGSTAB) && state->options.mixed &&
                   sweeps_suit(dirac) && !is_small(dirac)
               ? WITH_POLYNOMIAL
               : ON_EVEN_SITES;
}

static bool start(void *context, InverterTarget target, const InverterOptions *options,
                  Error *error) {
    State *state = context;
    SolverOptions first = {.method = method_named("bicgstab"), .mixed = options->mixed};
    state->options = *options;
    if (!system_start(&state->system, state, target.dirac, FORM_D,
                      action_has(target.dirac->action, FEATURE_EVEN_ODD),
                      is_small(target.dirac) ? IN_FASTEST_LAYOUT : IN_ROWS, error))
        return false;
    if (best_variant(state, BY_BICGSTAB) == WITH_POLYNOMIAL) {
        const InverterOptions wanted = options_for(state, BY_BICGSTAB, WITH_POLYNOMIAL);
        Preconditioner *polynomial =
            owner_adopt(state, preconditioner_create(&state->system, &wanted, error), error);
        if (!polynomial)
            return false;
        first.preconditioner = preconditioner_operator(polynomial);
    }
    state->bicgstab = owner_adopt(state, solver_create(state->system.a, &first, error), error);
    return state->bicgstab;
}

static const StageRules *rules_for(const State *state, AutoStage stage) {
    return stage == BY_BICGSTAB && best_variant(state, stage) == WITH_POLYNOMIAL ? &with_polynomial
                                                                                 : &stages[stage];
}

static bool may_use_earlier_solutions(const State *state) {
    const Schur *schur = state->system.schur;
    const int64_t expected = state->options.solves_per_field;
    return schur && schur->even_odd->apply_massless &&
           (expected == UNKNOWN_SOLVES || state->solves_done + 1 < expected);
}

static bool allocate_multigrid(State *state, Error *error) {
    const InverterOptions options =
        options_for(state, BY_MULTIGRID, best_variant(state, BY_MULTIGRID));
    if (!state->multigrid)
        state->multigrid =
            owner_adopt(state, lattice_multigrid_create(&state->system, &options, error), error);
    return state->multigrid;
}

static bool allocate_earlier_solutions(State *state, Error *error) {
    if (!state->earlier)
        state->earlier = owner_adopt(state, earlier_create(state->system.schur, error), error);
    return state->earlier;
}

static bool allocate_cg(State *state, Variant variant, Error *error) {
    const InverterOptions options = options_for(state, BY_CG, variant);
    if (!state->cg[variant])
        state->cg[variant] = owner_adopt(
            state, inverter_create((InverterTarget){.dirac = state->system.dirac}, &options, error),
            error);
    return state->cg[variant];
}

static bool allocate_fallbacks(void *context, Error *error) {
    State *state = context;
    if (!system_allocate_fallbacks(&state->system, state->options.form, error) ||
        !solver_allocate_fallbacks(state->bicgstab, error))
        return false;
    if (may_use_multigrid(state->system.dirac) &&
        !(allocate_multigrid(state, error) &&
          solver_allocate_fallbacks(state->multigrid->solver, error)))
        return false;
    for (Variant variant = 0; variant <= best_variant(state, BY_CG); variant++)
        if (!allocate_cg(state, variant, error) ||
            !inverter_allocate_fallbacks(state->cg[variant], error))
            return false;
    return !may_use_earlier_solutions(state) || allocate_earlier_solutions(state, error);
}

static void new_field(void *context) {
    State *state = context;
    state->solves_done = state->solves_announced = 0;
    if (state->multigrid)
        state->multigrid->is_set_up = false;
    memset(state->failed_within, 0, sizeof state->failed_within);
    state->last[BY_BICGSTAB] = (Effort){0};
    state->last[BY_MULTIGRID] = (Effort){
        state->system.dirac->twist == 0 ? ASSUMED_MULTIGRID_COST : ASSUMED_TWISTED_MULTIGRID_COST,
        .digits = 1};
    if (state->earlier)
        earlier_forget(state->earlier);
}

// Of the centre of D's spectrum. The smaller it is, the harder is the solve.
static double distance_from_zero(const State *state) {
    return fabs(dirac_centre(state->system.dirac));
}

// At most. It is infinite without a twist.
static double cg_cost(const State *state, double digits) {
    const double twist = fabs(state->system.dirac->twist);
    return twist > 0 ? digits * CG_COST_TIMES_TWIST / twist : INFINITY;
}

// The solves to come share the set-up.
static double multigrid_cost(const State *state, double digits) {
    const Effort *last = &state->last[BY_MULTIGRID];
    const double set_up = state->multigrid && state->multigrid->is_set_up ? 0 : SET_UP_COST;
    const double ahead =
        solves_ahead(state->options.solves_per_field, state->solves_done, state->solves_announced);
    return set_up / ahead + digits * last->cost / last->digits;
}

static bool is_promising(const State *state, AutoStage stage) {
    const Dirac *dirac = state->system.dirac;
    // Within |csw| / 2 of the centre, a site's own block can be singular.
    const double hopeless = fmax(dirac->action->indefinite_radius, fabs(dirac->csw) / 2);
    if (distance_from_zero(state) <= fmax(state->failed_within[stage], hopeless))
        return false;
    // Multigrid adapts to the left edge of the spectrum, so that must be the edge nearest to 0.
    return stage != BY_MULTIGRID ||
           (may_use_multigrid(dirac) && dirac_centre(dirac) > 0 &&
            multigrid_cost(state, USUAL_DIGITS) < cg_cost(state, USUAL_DIGITS));
}

// Whether the next promising stage would do this work of `stage` for less.
static bool later_stage_pays(const State *state, AutoStage stage, Effort work) {
    if (stage == BY_BICGSTAB && is_promising(state, BY_MULTIGRID))
        return multigrid_cost(state, work.digits) < work.cost;
    return cg_cost(state, work.digits) < work.cost;
}

static AutoStage stage_reached(const SolveRequest *request) {
    return (AutoStage)((unsigned)request->so_far.auto_stage % STAGE_COUNT);
}

static AutoStage first_stage(const State *state, const SolveRequest *request) {
    AutoStage stage = stage_reached(request);
    // At a heavier mass than its last, BiCGStab may be quick again.
    const Effort last = state->last[BY_BICGSTAB];
    if (stage == BY_BICGSTAB && distance_from_zero(state) <= last.distance &&
        later_stage_pays(state, stage, last))
        stage = BY_MULTIGRID;
    while (stage < BY_CG && !is_promising(state, stage))
        stage++;
    return stage;
}

static void begin_stage(State *state, AutoStage stage, Variant variant) {
    note_choice(&state->choice,
                phrase("%s%s%s", variant == ON_ALL_SITES ? "" : "even-odd ", stages[stage].method,
                       variant == WITH_POLYNOMIAL ? " with a polynomial" : "")
                    .text);
    state->application_cost = (variant == WITH_POLYNOMIAL ? SWEEP_COST : 1) *
                              (state->system.dirac->action->components == 1 ? STAGGERED_COST : 1);
}

static double cost_so_far(const State *state, AutoStage stage) {
    const LatticeMultigrid *multigrid = state->multigrid;
    const double fine = (double)state->system.a->blocks_applied / 4;
    const double coarse =
        multigrid ? (double)multigrid->hierarchy.coarse[0].a.blocks_applied / 4 : 0;
    return stage == BY_BICGSTAB ? state->application_cost * fine
                                : FINE_COST * fine + COARSE_COST * coarse;
}

static bool iterate_by(State *state, AutoStage stage, Vector y, Vector c,
                       const SolveRequest *request, SolveResult *result, Error *error) {
    if (stage == BY_BICGSTAB)
        return solver_solve(state->bicgstab, y, c, request, result, error);
    return allocate_multigrid(state, error) &&
           iterate_by_multigrid(state->multigrid, y, c, request, result, error);
}

static bool is_final(const SolveRequest *request, const SolveResult *result) {
    return result->reason == STOP_CONVERGED || result->reason == STOP_INTERRUPTED ||
           result->iterations >= request->max_iterations;
}

// A stage that is under way.
typedef struct {
    State *state;
    AutoStage stage;
    const SolveRequest *request;
    const SolveResult *result;
    double cost_before, best_residual;
    bool gives_way; // it has been ended in favour of a later stage
} Attempt;

static Effort effort_of(const Attempt *attempt) {
    return (Effort){cost_so_far(attempt->state, attempt->stage) - attempt->cost_before,
                    log10(attempt->result->first_residual / attempt->best_residual),
                    distance_from_zero(attempt->state)};
}

// A Monitor. It assumes that the pace so far will hold, which favours the present stage: that
// slows down once only the low modes are left.
static bool watch_pace(void *context, const SolveResult *so_far) {
    const int64_t iterations = so_far->iterations;
    Attempt *attempt = context;
    const SolveRequest *request = attempt->request;
    // Past the critical mass, the coarse levels make multigrid's applications several times dearer.
    attempt->state->application_cost =
        effort_of(attempt).cost /
        (double)MAXIMUM(so_far->applications - request->so_far.applications, 1);
    const Monitor users = request->monitor;
    if (users.report && !users.report(users.context, so_far))
        return false;
    attempt->best_residual = fmin(attempt->best_residual, so_far->residual);
    const Effort done = effort_of(attempt);
    Effort left = {.digits = log10(attempt->best_residual / request->tolerance)};
    left.cost = done.cost * left.digits / fmax(done.digits, 0.1);
    attempt->gives_way = iterations - request->so_far.iterations >=
                             rules_for(attempt->state, attempt->stage)->between_judgements &&
                         iterations < request->max_iterations && left.digits > 0 &&
                         later_stage_pays(attempt->state, attempt->stage, left);
    return !attempt->gives_way;
}

static bool run_stage(State *state, AutoStage stage, Vector y, Vector c,
                      const SolveRequest *request, SolveResult *result, Error *error) {
    const int spent =
        stage == stage_reached(request) ? request->so_far.auto_stage / STAGE_COUNT : 0;
    const int64_t began = request->so_far.iterations - spent;
    const StageRules *rules = rules_for(state, stage);
    begin_stage(state, stage, best_variant(state, stage));
    Attempt attempt = {
        state, stage, request, result, cost_so_far(state, stage), .best_residual = INFINITY};
    SolveRequest limited = *request;
    limited.patience = rules->patience;
    limited.max_iterations = MINIMUM(request->max_iterations, began + rules->most_iterations);
    const bool has_rival =
        (stage == BY_BICGSTAB && is_promising(state, BY_MULTIGRID)) || isfinite(cg_cost(state, 1));
    // A caller who limits the cycles means iterations as cheap as plain BiCGStab's.
    if ((has_rival && request->tolerance > 0) ||
        (request->longest_cycle > 0 && rules != &stages[BY_BICGSTAB])) {
        limited.longest_cycle = rules->between_judgements;
        limited.monitor = (Monitor){watch_pace, &attempt};
    }
    if (!iterate_by(state, stage, y, c, &limited, result, error))
        return false;
    result->auto_stage = (int)stage + STAGE_COUNT * (int)(result->iterations - began);
    attempt.best_residual = fmin(attempt.best_residual, result->residual);
    const Effort effort = effort_of(&attempt);
    if (isfinite(effort.digits) && (stage == BY_BICGSTAB || effort.digits > 1))
        state->last[stage] = effort;
    if (attempt.gives_way)
        result->reason = STOP_STAGNATED;
    else if (!is_final(request, result))
        state->failed_within[stage] = distance_from_zero(state);
    return true;
}

// The stages before CG, which both iterate on the form D.
static bool iterate(void *context, Vector y, Vector c, const SolveRequest *request,
                    SolveResult *result, Error *error) {
    State *state = context;
    SolveRequest next = *request;
    const int used = state->earlier && !next.has_guess ? earlier_guess(state->earlier, y, c) : 0;
    if (used > 0) {
        state->choice = phrase("a guess from %d earlier solution%s", used, used > 1 ? "s" : "");
        next.has_guess = true;
    }
    *result = (SolveResult){.reason = STOP_STAGNATED};
    for (AutoStage stage = first_stage(state, request); stage < BY_CG && !is_final(request, result);
         stage++) {
        if (!is_promising(state, stage))
            continue;
        if (!run_stage(state, stage, y, c, &next, result, error))
            return false;
        next = request_after_failure(request, result);
    }
    if (result->reason != STOP_CONVERGED || result->iterations == 0 ||
        !may_use_earlier_solutions(state))
        return true;
    if (!allocate_earlier_solutions(state, error))
        return false;
    earlier_add(state->earlier, y);
    return true;
}

// Whether the Schur complement can reach this tolerance. A definite one is m0 + K K^H / m0, whose
// rounding errors grow with 1 / m0^2.
static bool schur_is_accurate(const State *state, double tolerance) {
    const Schur *schur = state->system.schur;
    const Dirac *dirac = state->system.dirac;
    const double distance = distance_from_zero(state);
    if (schur && schur->even_odd->is_definite)
        return distance * distance * tolerance >= 2 * DBL_EPSILON;
    return schur && distance - fabs(dirac->csw) / 2 >= LEAST_DISTANCE_FOR_SCHUR;
}

static bool solve_by_cg(State *state, Form form, Vector x, Vector b, const SolveRequest *request,
                        SolveResult *result, Error *error) {
    Variant variant =
        schur_is_accurate(state, request->tolerance) ? best_variant(state, BY_CG) : ON_ALL_SITES;
    if (distance_from_zero(state) < LIGHTEST_FOR_POLYNOMIAL)
        variant = MINIMUM(variant, ON_EVEN_SITES);
    begin_stage(state, BY_CG, variant);
    if (!allocate_cg(state, variant, error) ||
        !inverter_solve_form(state->cg[variant], form, x, b, request, result, error))
        return false;
    result->auto_stage = BY_CG;
    return true;
}

static bool solve(void *context, Form form, Vector x, Vector b, const SolveRequest *request,
                  SolveResult *result, Error *error) {
    State *state = context;
    state->choice.text[0] = '\0';
    const bool starts_with_cg = first_stage(state, request) == BY_CG;
    if (!starts_with_cg &&
        !system_solve(&state->system, iterate, state, form, x, b, request, result, error))
        return false;
    state->solves_done++;
    state->solves_announced--;
    if (starts_with_cg)
        return solve_by_cg(state, form, x, b, request, result, error);
    const SolveRequest rest = request_after_failure(request, result);
    return is_final(request, result) || solve_by_cg(state, form, x, b, &rest, result, error);
}

static const char *choice(const void *context) {
    return ((const State *)context)->choice.text;
}

static Direct *expect(void *context, int64_t count, Error *error) {
    (void)error;
    ((State *)context)->solves_announced = count;
    return NULL;
}

static double application_cost(const void *context) {
    return ((const State *)context)->application_cost;
}

const Strategy staged_strategy = {sizeof(State), start,  allocate_fallbacks, solve, new_field,
                                  choice,        expect, application_cost};

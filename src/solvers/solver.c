#include "solvers/solver.h"

#include "base/memory.h"
#include "solvers/method.h"
#include "solvers/stagnation.h"

#include <limits.h>
#include <math.h>

enum {
    MAX_STAGES = 3,
    LONGEST_FALLBACK = 1 << 20, // in cycles
};
// A residual of so many times the first one means divergence: at once, well short of overflow, and
// in a solve that has stagnated.
#define DIVERGENCE 1e50
#define SLOW_DIVERGENCE 1e6

enum { RESIDUAL, SECOND_ITERATE, VECTOR_COUNT };

struct Solver {
    Operator *a;
    SolverOptions options;
    Vector *vectors;
    Vector *shown; // to a step monitor; made when it is first needed
    int stage_count;
    Stage stages[MAX_STAGES];
    void *workspaces[MAX_STAGES]; // all but the first are made when they are first needed
};

// The state of one solve.
typedef struct {
    const SolveRequest *request;
    SolveResult *result;
    Vector b, r;
    double b_norm, r_norm, first_r_norm;
    // The caller's x and the solver's second iterate. A cycle that starts from the best iterate so
    // far writes into the other vector, so the best one is kept without a pass to copy it.
    Vector iterates[2];
    int current, best;
    double best_residual;
    // Scales the cycles' target. It is halved whenever a cycle's own estimate met the target and
    // the true residual did not.
    double target_factor;
    int stage, last_stage_run;
    int fastest_stage;            // that this solve still uses
    int64_t fallback_cycles_left; // before the fastest stage is tried again
    int64_t next_fallback_cycles;
    bool may_start_over;
    bool is_erratic;                     // the residual has been above twice the best one
    bool lacks_precision, is_on_plateau; // as the last cycle reported
    bool is_interrupted;                 // by the step monitor
    int64_t cycles;
    Stagnation stagnation;
    int64_t blocks_before; // the operator's count at the start
} Solve;

const char *stop_reason_name(StopReason reason) {
    static const char *const names[STOP_REASON_COUNT] = {
        "converged",  "max-iterations", "stagnated",       "breakdown",
        "not-finite", "interrupted",    "singular-kernel", "diverged"};
    return names[reason];
}

static int list_stages(const Operator *a, const SolverOptions *options, Stage stages[MAX_STAGES]) {
    const Engine *engine = options->method->engine;
    const bool robust = !engine->has_fast_route || !engine->has_fast_route(a, options);
    int count = 0;
    if (options->mixed && a->has_single)
        stages[count++] = (Stage){SINGLE, robust};
    stages[count++] = (Stage){DOUBLE, robust};
    if (!robust)
        stages[count++] = (Stage){DOUBLE, true};
    return count;
}

static void *workspace_of(Solver *solver, int stage, Error *error) {
    const Engine *engine = solver->options.method->engine;
    if (!solver->workspaces[stage])
        solver->workspaces[stage] = owner_adopt(
            solver, engine->create(solver->a, &solver->options, solver->stages[stage], error),
            error);
    return solver->workspaces[stage];
}

Solver *solver_create(Operator *a, const SolverOptions *options, Error *error) {
    Solver *solver = owner_create(a->space->comm, sizeof *solver, error);
    if (!solver)
        return NULL;
    solver->a = a;
    solver->options = *options;
    solver->stage_count = list_stages(a, options, solver->stages);
    solver->vectors = owned_vectors(solver, a->space, DOUBLE, VECTOR_COUNT, error);
    workspace_of(solver, 0, error);
    return owner_finish(solver, error);
}

bool solver_allocate_fallbacks(Solver *solver, Error *error) {
    for (int stage = 1; stage < solver->stage_count; stage++)
        if (!workspace_of(solver, stage, error))
            return false;
    return true;
}

static void note_progress(Solve *solve) {
    solve->stagnation = stagnation_start(solve->result->residual, solve->result->iterations);
}

static bool has_stalled(const Solver *solver, const Solve *solve) {
    const Stagnation *s = &solve->stagnation;
    const int64_t iterations = solve->result->iterations - s->record_iteration;
    if (solve->request->patience > 0)
        return iterations >= solve->request->patience;
    if (solver->stages[solve->fastest_stage].precision == SINGLE)
        return s->windows > 0;
    // CG and MINRES stand still while they search for a mode near 0. In exact arithmetic they would
    // find it within as many steps as there are unknowns.
    if (solve->is_on_plateau && !s->is_erratic && iterations < solver->a->space->dimension)
        return false;
    return !solve->request->runs_to_limit && has_stagnated(s);
}

static void recompute_residual(const Solver *solver, Solve *solve) {
    solve->r = solver->vectors[RESIDUAL];
    solve->r_norm =
        operator_residual(solver->a, solve->r, solve->b, solve->iterates[solve->current]);
    solve->result->residual = solve->r_norm / solve->b_norm;
}

static bool stop_for(Solve *solve, StopReason reason) {
    solve->result->reason = reason;
    return true;
}

// Goes back to the best iterate, and keeps to double precision from there. Returns false if the
// solve has left single precision already.
static bool leave_single_precision(const Solver *solver, Solve *solve) {
    if (solver->stages[solve->fastest_stage].precision == DOUBLE)
        return false;
    solve->stage = ++solve->fastest_stage;
    solve->last_stage_run = -1;
    solve->result->fallbacks++;
    solve->current = solve->best;
    recompute_residual(solver, solve);
    note_progress(solve);
    return true;
}

// Single precision may be the cause of a failure, so the solve carries on without it. If that fails
// too, and the residual is erratic, rounding may have led the solve astray. It then starts over
// from zero, with the very steps of a solve in double precision. Returns false if nothing is left
// to try.
static bool recover(const Solver *solver, Solve *solve) {
    if (solve->cycles == 0)
        return false;
    if (leave_single_precision(solver, solve))
        return true;
    if (!solve->may_start_over || !solve->is_erratic)
        return false;
    solve->may_start_over = false;
    solve->last_stage_run = -1;
    solve->target_factor = 1;
    solve->result->fallbacks++;
    solve->current = 1 - solve->best;
    vector_zero(solve->iterates[solve->current]);
    solve->r = solve->b;
    solve->r_norm = solve->first_r_norm;
    solve->result->residual = solve->r_norm / solve->b_norm;
    note_progress(solve);
    return true;
}

static bool should_stop(const Solver *solver, Solve *solve) {
    const SolveRequest *request = solve->request;
    const double residual = solve->result->residual;
    if (residual <= request->tolerance)
        return stop_for(solve, STOP_CONVERGED);
    if (solve->result->iterations >= request->max_iterations)
        return stop_for(solve, isfinite(residual) ? STOP_MAX_ITERATIONS : STOP_NOT_FINITE);
    if (!isfinite(residual) || solve->r_norm > DIVERGENCE * solve->first_r_norm)
        return !recover(solver, solve) &&
               stop_for(solve, isfinite(residual) ? STOP_DIVERGED : STOP_NOT_FINITE);
    if (solve->lacks_precision && leave_single_precision(solver, solve))
        return false;
    if (request->tolerance == 0 || !has_stalled(solver, solve))
        return false;
    const bool has_grown = solve->r_norm > SLOW_DIVERGENCE * solve->first_r_norm;
    // A caller who sets the patience has another method to turn to.
    return (request->patience > 0 || !recover(solver, solve)) &&
           stop_for(solve, has_grown ? STOP_DIVERGED : STOP_STAGNATED);
}

// Runs one cycle, and repeats it on slower stages until one is accurate enough.
static CycleOutcome run_stages(Solver *solver, Solve *solve, Cycle *cycle, Error *error) {
    if (--solve->fallback_cycles_left <= 0)
        solve->stage = solve->fastest_stage;
    for (;; solve->stage++) {
        void *workspace = workspace_of(solver, solve->stage, error);
        if (!workspace)
            return CYCLE_BREAKDOWN;
        cycle->continues = solve->stage == solve->last_stage_run;
        cycle->has_fallback = solve->stage + 1 < solver->stage_count;
        solve->last_stage_run = solve->stage;
        const CycleOutcome outcome = solver->options.method->engine->cycle(workspace, cycle);
        if (outcome == CYCLE_DONE || !cycle->has_fallback)
            return outcome;
        // Each fall-back lasts twice as long as the one before. So one inaccurate cycle, as from a
        // point source, does not slow the rest, and many of them are not all run twice.
        solve->result->fallbacks++;
        solve->fallback_cycles_left = solve->next_fallback_cycles;
        solve->next_fallback_cycles = MINIMUM(2 * solve->next_fallback_cycles, LONGEST_FALLBACK);
    }
}

static bool report_step(void *context, int64_t steps, double reduction, Vector x) {
    Solve *solve = context;
    const StepMonitor monitor = solve->request->step_monitor;
    solve->is_interrupted = !monitor.report(monitor.context, solve->result->iterations + steps,
                                            solve->result->residual * reduction, x);
    return !solve->is_interrupted;
}

// Moves on to the next iterate, and recomputes its residual.
static CycleOutcome advance(Solver *solver, Solve *solve, Error *error) {
    const SolveRequest *request = solve->request;
    SolveResult *result = solve->result;
    const int next = 1 - solve->best;
    const int longest = request->longest_cycle > 0 ? request->longest_cycle : INT_MAX;
    // An inner iteration that is stopped leaves nothing from which a cycle could be finished.
    const StopCheck stop = solver->a->inner ? (StopCheck){0} : request->stop;
    Cycle cycle = {.x = solve->iterates[solve->current],
                   .next_x = solve->iterates[next],
                   .r = solve->r,
                   .r_norm = solve->r_norm,
                   .stop = stop,
                   .reduction = solve->target_factor * request->tolerance / result->residual,
                   .max_steps =
                       (int)MINIMUM(request->max_iterations - result->iterations, longest)};
    if (request->step_monitor.report) {
        cycle.step_monitor = (StepMonitor){report_step, solve};
        cycle.shown = *solver->shown;
    }
    const CycleOutcome outcome = run_stages(solver, solve, &cycle, error);
    if (outcome != CYCLE_DONE)
        return outcome;
    solve->current = next;
    solve->cycles++;
    solve->target_factor *= cycle.reached_target ? 0.5 : 1;
    result->iterations += cycle.steps;
    recompute_residual(solver, solve);
    if (result->residual < solve->best_residual) {
        solve->best = solve->current;
        solve->best_residual = result->residual;
    }
    if (cycle.returns_to_best && solve->current != solve->best) {
        solve->current = solve->best;
        recompute_residual(solver, solve);
    }
    solve->is_erratic |= !(result->residual <= 2 * solve->best_residual);
    solve->lacks_precision = cycle.lacks_precision;
    solve->is_on_plateau = cycle.is_on_plateau;
    stagnation_observe(&solve->stagnation, result->residual, result->iterations,
                       solver->options.has_costly_steps);
    return CYCLE_DONE;
}

static void count_applications(const Solver *solver, const Solve *solve) {
    solve->result->applications = solve->request->so_far.applications +
                                  (solver->a->blocks_applied - solve->blocks_before + 3) / 4;
}

// True if the operator's inner iteration has failed or been stopped, and so has spoilt the last
// cycle. The solve then goes back to its best iterate.
static bool has_lost_operator(const Solver *solver, Solve *solve) {
    const bool has_failed = operator_has_failed(solver->a);
    if (!solver->a->inner || !(has_failed || must_abandon(solve->request->stop)))
        return false;
    solve->current = solve->best;
    solve->result->residual = solve->best_residual;
    return stop_for(solve, has_failed ? STOP_SINGULAR_KERNEL : STOP_INTERRUPTED);
}

static StopReason iterate(Solver *solver, Solve *solve, Error *error) {
    const SolveRequest *request = solve->request;
    const Monitor monitor = request->monitor;
    SolveResult *result = solve->result;
    while (!should_stop(solver, solve)) {
        if (solve->is_interrupted || (solve->cycles > 0 && must_stop(request->stop)))
            return STOP_INTERRUPTED;
        const CycleOutcome outcome = advance(solver, solve, error);
        if ((outcome != CYCLE_DONE || !isfinite(result->residual)) &&
            has_lost_operator(solver, solve))
            break;
        if (outcome != CYCLE_DONE && !error->failed && recover(solver, solve))
            continue;
        if (outcome != CYCLE_DONE)
            return outcome == CYCLE_NOT_FINITE ? STOP_NOT_FINITE : STOP_BREAKDOWN;
        count_applications(solver, solve);
        if (monitor.report && !monitor.report(monitor.context, result) &&
            result->residual > request->tolerance)
            return STOP_INTERRUPTED;
    }
    return result->reason;
}

// Leaves in the caller's x the best iterate after a failure, and otherwise the last one.
static void hand_back(Solve *solve) {
    if (is_failure(solve->request, solve->result->reason)) {
        solve->current = solve->best;
        solve->result->residual = solve->best_residual;
    }
    if (solve->current != 0)
        vector_scale(solve->iterates[0], 1, solve->iterates[solve->current]);
}

bool solver_solve(Solver *solver, Vector x, Vector b, const SolveRequest *request,
                  SolveResult *result, Error *error) {
    *result = request->so_far;
    result->reason = STOP_CONVERGED;
    result->residual = 0;
    if (request->step_monitor.report && !solver->shown &&
        !(solver->shown = owned_vectors(solver, solver->a->space, DOUBLE, 1, error)))
        return false;
    Solve solve = {.request = request,
                   .result = result,
                   .b = b,
                   .r = b,
                   .r_norm = vector_norm(b),
                   .iterates = {x, solver->vectors[SECOND_ITERATE]},
                   .blocks_before = solver->a->blocks_applied,
                   .target_factor = 1,
                   .may_start_over = solver->stages[0].precision == SINGLE && !request->has_guess &&
                                     request->patience == 0 && !solver->options.has_costly_steps,
                   .last_stage_run = -1,
                   .next_fallback_cycles = 1};
    solve.b_norm = request->reference_norm > 0 ? request->reference_norm : solve.r_norm;
    const StopCheck operators_own = operator_swap_stop(solver->a, request->stop);
    if (!request->has_guess || solve.r_norm == 0)
        vector_zero(x);
    if (solve.r_norm != 0) {
        if (request->has_guess)
            recompute_residual(solver, &solve);
        solve.first_r_norm = solve.r_norm;
        result->residual = solve.best_residual = solve.r_norm / solve.b_norm;
        result->first_residual = result->residual;
        note_progress(&solve);
        result->reason = iterate(solver, &solve, error);
        if (!isfinite(result->residual))
            has_lost_operator(solver, &solve);
        hand_back(&solve);
    }
    operator_swap_stop(solver->a, operators_own);
    count_applications(solver, &solve);
    return !error->failed;
}

bool solver_take_no_step(Solver *solver, Vector x, Vector b, const SolveRequest *request,
                         SolveResult *result, Error *error) {
    SolveRequest no_steps = *request;
    no_steps.max_iterations = request->so_far.iterations;
    if (!solver_solve(solver, x, b, &no_steps, result, error))
        return false;
    if (result->reason == STOP_MAX_ITERATIONS)
        result->reason = STOP_INTERRUPTED;
    return true;
}

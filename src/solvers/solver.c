#include "solvers/solver.h"

#include "base/memory.h"
#include "solvers/method.h"

#include <limits.h>
#include <math.h>

enum {
    MAX_STAGES = 3,
    PATIENT_CYCLES = 20,
    PATIENT_ITERATIONS = 1000,
    LONGEST_STAY = 1 << 20, // cycles on a slower stage
};
#define PROGRESS 0.99    // the residual must fall below this share of its record to count
#define DIVERGENCE 1e50  // times the first residual; well short of overflow
#define SAFE_RANGE 1e100 // norms within this factor of 1 have squares with room to spare

struct Solver {
    Operator *a;
    SolverOptions options;
    Vector *residual;
    int stage_count;
    Stage stages[MAX_STAGES];
    void *workspaces[MAX_STAGES]; // all but the first are made when they are first needed
};

// The state of one solve.
typedef struct {
    Vector x, b;
    const SolveRequest *request;
    SolveResult *result;
    double b_norm, r_norm, first_residual;
    double caution; // below 1 once a cycle's own estimate has proved too hopeful
    int stage, last_stage_run;
    int64_t stay, next_stay; // cycles before a faster stage is tried again
    double record;
    int64_t cycles, record_cycle, record_iteration;
} Solve;

const char *stop_reason_name(StopReason reason) {
    static const char *const names[STOP_REASON_COUNT] = {
        "converged", "max-iterations", "stagnated", "breakdown", "not-finite", "interrupted"};
    return names[reason];
}

static int list_stages(const Operator *a, const SolverOptions *options, Stage stages[MAX_STAGES]) {
    const bool robust = !a->hermitian || options->two_level;
    int count = 0;
    if (options->mixed && a->has_single)
        stages[count++] = (Stage){SINGLE, robust};
    stages[count++] = (Stage){DOUBLE, robust};
    if (!robust && options->method->engine->has_robust_stage)
        stages[count++] = (Stage){DOUBLE, true};
    return count;
}

size_t solver_bytes(const Operator *a, const SolverOptions *options) {
    Stage stages[MAX_STAGES];
    list_stages(a, options, stages);
    return vector_bytes(a->space, DOUBLE) + options->method->engine->bytes(a, options, stages[0]);
}

static void *workspace_of(Solver *solver, int stage, Error *error) {
    if (!solver->workspaces[stage])
        solver->workspaces[stage] = solver->options.method->engine->create(
            solver->a, &solver->options, solver->stages[stage], error);
    return solver->workspaces[stage];
}

Solver *solver_create(Operator *a, const SolverOptions *options, Error *error) {
    Solver *solver = allocate_together(a->space->comm, 1, sizeof *solver, error);
    if (!solver)
        return NULL;
    solver->a = a;
    solver->options = *options;
    solver->stage_count = list_stages(a, options, solver->stages);
    solver->residual = vectors_create(a->space, DOUBLE, 1, error);
    if (solver->residual && workspace_of(solver, 0, error))
        return solver;
    solver_destroy(solver);
    return NULL;
}

bool solver_allocate_fallbacks(Solver *solver, Error *error) {
    for (int stage = 1; stage < solver->stage_count; stage++)
        if (!workspace_of(solver, stage, error))
            return false;
    return true;
}

void solver_destroy(Solver *solver) {
    if (!solver)
        return;
    for (int stage = 0; stage < solver->stage_count; stage++)
        if (solver->workspaces[stage])
            solver->options.method->engine->destroy(solver->workspaces[stage]);
    free(solver->residual);
    free(solver);
}

static void note_record(Solve *solve) {
    solve->record = solve->result->residual;
    solve->record_cycle = solve->cycles;
    solve->record_iteration = solve->result->iterations;
}

static bool has_stalled(const Solve *solve) {
    const int64_t waited = solve->result->iterations - solve->record_iteration;
    const int64_t cycles = solve->cycles - solve->record_cycle;
    if (solve->request->patience > 0)
        return waited >= solve->request->patience;
    return cycles >= PATIENT_CYCLES &&
           (waited >= PATIENT_ITERATIONS || cycles >= PATIENT_ITERATIONS / 10);
}

static bool stop_for(Solve *solve, StopReason reason) {
    solve->result->reason = reason;
    return true;
}

static bool should_stop(const Solver *solver, Solve *solve) {
    const SolveRequest *request = solve->request;
    const double residual = solve->result->residual;
    if (!isfinite(residual))
        return stop_for(solve, STOP_NOT_FINITE);
    if (residual <= request->tolerance)
        return stop_for(solve, STOP_CONVERGED);
    if (solve->result->iterations >= request->max_iterations)
        return stop_for(solve, STOP_MAX_ITERATIONS);
    if (residual > DIVERGENCE * solve->first_residual)
        return stop_for(solve, STOP_STAGNATED);
    if (residual < PROGRESS * solve->record)
        note_record(solve);
    if (request->tolerance == 0 || !has_stalled(solve))
        return false;
    if (solver->stages[solve->stage].precision == DOUBLE || request->patience > 0)
        return stop_for(solve, STOP_STAGNATED);
    // Single precision may be what stalls.
    solve->stage++;
    solve->stay = INT64_MAX;
    solve->result->fallbacks++;
    solve->record_cycle = solve->cycles;
    solve->record_iteration = solve->result->iterations;
    return false;
}

// Runs one cycle, on slower stages until one is accurate enough.
static CycleOutcome run_cycle(Solver *solver, Solve *solve, Cycle *cycle, Error *error) {
    if (solve->stage > 0 && --solve->stay <= 0)
        solve->stage = 0;
    for (;; solve->stage++) {
        void *workspace = workspace_of(solver, solve->stage, error);
        if (!workspace)
            return CYCLE_BREAKDOWN;
        cycle->continues = solve->stage == solve->last_stage_run;
        cycle->may_refuse = solve->stage + 1 < solver->stage_count;
        solve->last_stage_run = solve->stage;
        const CycleOutcome outcome = solver->options.method->engine->cycle(workspace, cycle);
        if (outcome == CYCLE_DONE || outcome == CYCLE_INTERRUPTED || !cycle->may_refuse)
            return outcome;
        // One bad cycle, as from a point source, need not slow the rest; many should not each be
        // paid for twice.
        solve->result->fallbacks++;
        solve->stay = solve->next_stay;
        solve->next_stay = MINIMUM(2 * solve->next_stay, LONGEST_STAY);
    }
}

static void iterate(Solver *solver, Solve *solve, Vector r, Error *error) {
    const SolveRequest *request = solve->request;
    SolveResult *result = solve->result;
    while (!should_stop(solver, solve)) {
        Cycle cycle = {.x = solve->x,
                       .r = r,
                       .r_norm = solve->r_norm,
                       .stop = request->stop,
                       .reduction = solve->caution * request->tolerance / result->residual,
                       .max_steps =
                           (int)MINIMUM(request->max_iterations - result->iterations, INT_MAX)};
        const CycleOutcome outcome = run_cycle(solver, solve, &cycle, error);
        if (outcome != CYCLE_DONE) {
            result->reason = outcome == CYCLE_INTERRUPTED  ? STOP_INTERRUPTED
                             : outcome == CYCLE_NOT_FINITE ? STOP_NOT_FINITE
                                                           : STOP_BREAKDOWN;
            return;
        }
        r = *solver->residual;
        solve->r_norm = operator_residual(solver->a, r, solve->b, solve->x);
        solve->cycles++;
        solve->caution *= cycle.reached_target ? 0.5 : 1;
        result->iterations += cycle.steps;
        result->residual = solve->r_norm / solve->b_norm;
        const Monitor monitor = request->monitor;
        if (monitor.report &&
            !monitor.report(monitor.context, result->iterations, result->residual) &&
            result->residual > request->tolerance) {
            result->reason = STOP_INTERRUPTED;
            return;
        }
    }
}

// True if b is so small that its squares vanish, although it is not zero.
static bool underflows(Solver *solver, Vector b, double b_norm) {
    if (!(b_norm <= 1 / SAFE_RANGE))
        return false;
    vector_scale(*solver->residual, SAFE_RANGE * SAFE_RANGE, b);
    return vector_norm(*solver->residual) != 0;
}

bool solver_solve(Solver *solver, Vector x, Vector b, const SolveRequest *request,
                  SolveResult *result, Error *error) {
    const int64_t blocks_before = solver->a->blocks_applied;
    *result = request->so_far;
    result->reason = STOP_CONVERGED;
    result->residual = 0;
    Solve solve = {.x = x,
                   .b = b,
                   .request = request,
                   .result = result,
                   .caution = 1,
                   .last_stage_run = -1,
                   .next_stay = 1};
    solve.r_norm = vector_norm(b);
    solve.b_norm = request->reference_norm > 0 ? request->reference_norm : solve.r_norm;
    if (!request->has_guess || solve.r_norm == 0)
        vector_zero(x);
    if (underflows(solver, b, solve.b_norm)) {
        *result = (SolveResult){.reason = STOP_BREAKDOWN, .residual = 1};
        vector_zero(x);
    } else if (solve.r_norm != 0) {
        if (request->has_guess)
            solve.r_norm = operator_residual(solver->a, *solver->residual, b, x);
        result->residual = solve.first_residual = solve.r_norm / solve.b_norm;
        note_record(&solve);
        iterate(solver, &solve, request->has_guess ? *solver->residual : b, error);
    }
    result->applications += (solver->a->blocks_applied - blocks_before + 3) / 4;
    return !error->failed;
}

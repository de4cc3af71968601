#include "solvers/recurrence.h"

#include <math.h>

enum {
    LONGEST_CYCLE = 200,
    // The source may cause one breakdown. More are a sign that the precision is too low.
    HARMLESS_BREAKDOWNS = 1,
};
// If the true residual exceeds the recurrence's own by this factor, the recurrence starts afresh.
#define DRIFT 1.5

typedef struct {
    const RecurrenceMethod *method;
    Recurrence state;
    double unit;     // the residual's norm at the start of the last cycle
    bool can_resume; // the last cycle ended without a breakdown
} Workspace;

static void *create(Operator *a, const SolverOptions *options, Stage stage, Error *error) {
    Workspace *workspace = owner_create(a->space->comm, sizeof *workspace, error);
    if (!workspace)
        return NULL;
    const RecurrenceMethod *method = workspace->method = options->method->variant;
    workspace->state.a = a;
    workspace->state.may_be_definite = options->may_be_definite;
    workspace->state.scalars = owned_array(workspace, method->scalars_size, 1, error);
    workspace->state.vectors =
        owned_vectors(workspace, a->space, stage.precision, method->vector_count, error);
    workspace->state.preconditioner = options->preconditioner;
    if (options->preconditioner)
        workspace->state.preconditioned =
            owned_vectors(workspace, a->space, stage.precision, 3, error);
    return owner_finish(workspace, error);
}

static void begin_cycle(Workspace *workspace, const Cycle *cycle, bool afresh) {
    Recurrence *state = &workspace->state;
    vector_zero(state->vectors[CORRECTION]);
    vector_scale(state->vectors[RESIDUAL], 1 / cycle->r_norm, cycle->r);
    if (afresh) {
        state->r_norm = 1;
        if (workspace->method->start)
            workspace->method->start(state);
    } else {
        state->r_norm *= workspace->unit / cycle->r_norm;
        if (workspace->method->resume)
            workspace->method->resume(state, workspace->unit / cycle->r_norm);
    }
    workspace->unit = cycle->r_norm;
}

static void form_iterate(const Workspace *workspace, const Cycle *cycle, Vector out) {
    const Recurrence *state = &workspace->state;
    const Correction e = workspace->method->correction
                             ? workspace->method->correction(state)
                             : (Correction){1, {1}, {state->vectors[CORRECTION]}};
    vector_add_combination_into(out, cycle->x, cycle->r_norm, e.count, e.weights, e.terms);
}

// Returns false if the step monitor ends the cycle.
static bool show_step(const Workspace *workspace, Cycle *cycle) {
    const StepMonitor monitor = cycle->step_monitor;
    if (!monitor.report)
        return true;
    form_iterate(workspace, cycle, cycle->shown);
    cycle->interrupted =
        !monitor.report(monitor.context, cycle->steps, workspace->state.r_norm, cycle->shown);
    return !cycle->interrupted;
}

static CycleOutcome take_steps(Workspace *workspace, Cycle *cycle) {
    Recurrence *state = &workspace->state;
    const double enough = fmax(cycle->reduction, workspace->method->longest_reduction);
    cycle->steps = 0;
    do {
        workspace->can_resume = workspace->method->step(state);
        if (!isfinite(state->r_norm))
            return CYCLE_NOT_FINITE;
        state->breakdowns += !workspace->can_resume;
        cycle->steps += workspace->can_resume;
        if (!workspace->can_resume || !show_step(workspace, cycle) ||
            cycle_must_end(cycle, cycle->steps))
            break;
    } while (state->r_norm > enough && cycle->steps < MINIMUM(cycle->max_steps, LONGEST_CYCLE));
    cycle->reached_target = state->r_norm <= cycle->reduction;
    return cycle->steps > 0 ? CYCLE_DONE : CYCLE_BREAKDOWN;
}

static CycleOutcome run_cycle(void *context, Cycle *cycle) {
    Workspace *workspace = context;
    Recurrence *state = &workspace->state;
    const bool resumes = cycle->continues && workspace->can_resume &&
                         cycle->r_norm < DRIFT * state->r_norm * workspace->unit;
    if (!cycle->continues)
        state->breakdowns = 0;
    const bool assumes_definite = state->may_be_definite && state->breakdowns == 0;
    begin_cycle(workspace, cycle, !resumes);
    CycleOutcome outcome = take_steps(workspace, cycle);
    if (outcome == CYCLE_BREAKDOWN && (resumes || assumes_definite)) {
        begin_cycle(workspace, cycle, true);
        outcome = take_steps(workspace, cycle);
    }
    // Steps that wrongly took A to be definite may have made x huge.
    cycle->returns_to_best = assumes_definite && state->breakdowns > 0;
    workspace->can_resume &= outcome == CYCLE_DONE && !cycle->returns_to_best;
    if (outcome != CYCLE_DONE)
        return outcome;
    cycle->is_on_plateau = workspace->can_resume && cycle->steps == LONGEST_CYCLE;
    cycle->lacks_precision = state->breakdowns > HARMLESS_BREAKDOWNS;
    form_iterate(workspace, cycle, cycle->next_x);
    return CYCLE_DONE;
}

const Engine recurrence_engine = {create, run_cycle, NULL};

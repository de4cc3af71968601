#include "api/handles.h"
#include "base/names.h"
#include "base/ranks.h"
#include "inverter/inverter.h"

#include <math.h>

enum { B, SOLUTION };

// The caller does not say how many solves will come on a field, so auto is told to expect many.
enum { EXPECTED_SOLVES = 1 << 20 };

struct SchwingerSolver {
    SchwingerOperator *op;
    InverterOptions options;
    SolveRequest request;
    SolveResult result;
    SchwingerMonitor *monitor;
    void *monitor_user;
    Callback preconditioner; // in use if it has a function
    Inverter *inverter;      // made by the first solve after a change of the options
};

static const SolveResult no_result = {STOP_INTERRUPTED, .residual = NAN};

static void forget_workspace(SchwingerSolver *solver) {
    inverter_destroy(solver->inverter);
    solver->inverter = NULL;
}

static InverterTarget target_of(SchwingerOperator *op, Callback *preconditioner) {
    if (op->dirac)
        return (InverterTarget){.dirac = op->dirac};
    return (InverterTarget){.matrix = operator_of(op),
                            .preconditioner = preconditioner ? &preconditioner->plain.a : NULL};
}

SchwingerStatus schwinger_solver_create(SchwingerOperator *op, const char *method,
                                        SchwingerSolver **solver) {
    if (solver)
        *solver = NULL;
    if (!op)
        return SCHWINGER_ERROR;
    Error *error = call_begins(op->context);
    if (!demand(op->context, method && solver, "the method or the place for the solver is NULL"))
        return SCHWINGER_ERROR;
    int place;
    parse_choice(method, (Names){.at = method_name}, &place, error);
    if (!demand_same(op->context, place))
        return SCHWINGER_ERROR;
    method_suits_target(method_name(place), target_of(op, NULL), error);
    SchwingerSolver *made = *solver = allocate_together(op->context->comm, 1, sizeof *made, error);
    if (!made)
        return SCHWINGER_ERROR;
    made->op = op;
    made->options = inverter_defaults(method_name(place));
    made->options.solves_per_field = EXPECTED_SOLVES;
    made->request =
        (SolveRequest){.tolerance = DEFAULT_TOLERANCE, .max_iterations = DEFAULT_MAX_ITERATIONS};
    made->result = no_result;
    return SCHWINGER_OK;
}

void schwinger_solver_destroy(SchwingerSolver *solver) {
    if (!solver)
        return;
    forget_workspace(solver);
    callback_release(&solver->preconditioner);
    free(solver);
}

// Begins a call. It fails, with the message `otherwise`, unless the condition on its arguments
// holds.
static bool solver_call(SchwingerSolver *solver, bool condition, const char *otherwise) {
    if (!solver)
        return false;
    call_begins(solver->op->context);
    return demand(solver->op->context, condition, otherwise);
}

static bool setting_call(SchwingerSolver *solver, double value, bool is_allowed,
                         const char *otherwise) {
    return solver_call(solver, is_allowed, otherwise) && demand_same(solver->op->context, value);
}

SchwingerStatus schwinger_solver_set_tolerance(SchwingerSolver *solver, double tolerance) {
    if (!setting_call(solver, tolerance, tolerance >= 0 && tolerance < 1,
                      "the tolerance must be from 0 to below 1"))
        return SCHWINGER_ERROR;
    solver->request.tolerance = tolerance;
    return SCHWINGER_OK;
}

SchwingerStatus schwinger_solver_set_max_iterations(SchwingerSolver *solver, int64_t count) {
    if (!setting_call(solver, (double)count, count > 0, "the most iterations must be 1 or more"))
        return SCHWINGER_ERROR;
    solver->request.max_iterations = count;
    return SCHWINGER_OK;
}

SchwingerStatus schwinger_solver_set_restart(SchwingerSolver *solver, int restart) {
    if (!setting_call(solver, restart, restart > 0 && restart <= MAX_RESTART,
                      "the restart must be from 1 to 1000"))
        return SCHWINGER_ERROR;
    solver->options.restart = restart;
    forget_workspace(solver);
    return SCHWINGER_OK;
}

SchwingerStatus schwinger_solver_set_even_odd(SchwingerSolver *solver, int even_odd) {
    if (!setting_call(solver, even_odd != 0, solver && (solver->op->lattice || !even_odd),
                      "even-odd needs a lattice"))
        return SCHWINGER_ERROR;
    solver->options.even_odd = even_odd;
    forget_workspace(solver);
    return SCHWINGER_OK;
}

SchwingerStatus schwinger_solver_set_mixed_precision(SchwingerSolver *solver, int mixed) {
    if (!setting_call(solver, mixed != 0, solver && (solver->op->lattice || !mixed),
                      "mixed precision needs a lattice"))
        return SCHWINGER_ERROR;
    solver->options.mixed = mixed;
    forget_workspace(solver);
    return SCHWINGER_OK;
}

SchwingerStatus schwinger_solver_set_monitor(SchwingerSolver *solver, SchwingerMonitor *monitor,
                                             void *user) {
    if (!solver_call(solver, true, ""))
        return SCHWINGER_ERROR;
    solver->monitor = monitor;
    solver->monitor_user = user;
    return SCHWINGER_OK;
}

SchwingerStatus schwinger_solver_set_preconditioner(SchwingerSolver *solver,
                                                    SchwingerBlockFunction *apply, void *user) {
    if (!solver_call(solver, solver && !solver->op->lattice,
                     "a preconditioner needs a block operator"))
        return SCHWINGER_ERROR;
    SchwingerContext *context = solver->op->context;
    const PlainOperator *blocks = &solver->op->blocks.plain;
    if (!demand_same(context, apply != NULL))
        return SCHWINGER_ERROR;
    if (method_suits_target(solver->options.method,
                            target_of(solver->op, apply ? &solver->preconditioner : NULL),
                            &context->error) &&
        !solver->preconditioner.context &&
        !callback_start(&solver->preconditioner, context, blocks->rows, true)) {
        callback_release(&solver->preconditioner);
        solver->preconditioner = (Callback){0};
    }
    if (!context->error.failed) {
        solver->preconditioner.apply = apply;
        solver->preconditioner.user = user;
        forget_workspace(solver);
    }
    return call_ends(context);
}

static bool report(void *context, const SolveResult *so_far) {
    const SchwingerSolver *solver = context;
    SchwingerContext *owner = solver->op->context;
    owner->runs_callback = true;
    const bool goes_on =
        !solver->monitor ||
        solver->monitor(solver->monitor_user, so_far->iterations, so_far->residual) == 0;
    owner->runs_callback = false;
    return all_agree(owner->comm, goes_on && !owner->error.failed);
}

static void solve(SchwingerSolver *solver, const SolveRequest *request, Error *error) {
    SchwingerOperator *op = solver->op;
    if (solver->options.form != op->form)
        forget_workspace(solver);
    solver->options.form = op->form;
    if (solver->options.even_odd &&
        !action_require_schur(op->dirac->action, op->dirac->mass, op->dirac->csw, error))
        return;
    if (!solver->inverter)
        solver->inverter = inverter_create(
            target_of(op, solver->preconditioner.apply ? &solver->preconditioner : NULL),
            &solver->options, error);
    if (solver->inverter)
        inverter_solve(solver->inverter, op->vectors[SOLUTION], op->vectors[B], request,
                       &solver->result, error);
}

static bool callbacks_pass_trial(SchwingerSolver *solver) {
    SchwingerOperator *op = solver->op;
    const bool is_due = !op->lattice && !solver->inverter;
    return !is_due || (callback_passes_trial(&op->blocks, op->vectors) &&
                       (!solver->preconditioner.apply ||
                        callback_passes_trial(&solver->preconditioner, op->vectors)));
}

SchwingerStatus schwinger_solve(SchwingerSolver *solver, const SchwingerComplex *b,
                                const SchwingerComplex *guess, SchwingerComplex *x) {
    if (!solver_call(solver, (b && x) || (solver && schwinger_operator_length(solver->op) == 0),
                     "a vector is NULL"))
        return SCHWINGER_ERROR;
    SchwingerOperator *op = solver->op;
    solver->result = no_result;
    if (!callbacks_pass_trial(solver))
        return SCHWINGER_ERROR;
    SolveRequest request = solver->request;
    request.monitor = (Monitor){.report = report, .context = solver};
    request.has_guess = !all_agree(op->context->comm, !guess);
    vector_import(vector_layout_of(op), op->vectors[B], b);
    vector_zero(op->vectors[SOLUTION]);
    if (guess)
        vector_import(vector_layout_of(op), op->vectors[SOLUTION], guess);
    // A callback may fail on one rank alone, so the solver gets an Error of its own.
    Error error = {0};
    solve(solver, &request, &error);
    if (error.failed)
        error_set(&op->context->error, "%s", error.message);
    const SchwingerStatus status = call_ends(op->context);
    if (status == SCHWINGER_OK)
        vector_export(vector_layout_of(op), x, op->vectors[SOLUTION]);
    else
        solver->result = no_result;
    return status;
}

#define SAME(name) ((int)SCHWINGER_##name == (int)STOP_##name)
_Static_assert(SAME(CONVERGED) && SAME(MAX_ITERATIONS) && SAME(STAGNATED) && SAME(BREAKDOWN) &&
                   SAME(NOT_FINITE) && SAME(INTERRUPTED) && STOP_REASON_COUNT == 6,
               "the outcomes are the stop reasons");

const char *schwinger_outcome_name(SchwingerOutcome outcome) {
    return (unsigned)outcome < STOP_REASON_COUNT ? stop_reason_name((StopReason)outcome)
                                                 : "unknown";
}

SchwingerOutcome schwinger_solver_outcome(const SchwingerSolver *solver) {
    return solver ? (SchwingerOutcome)solver->result.reason : SCHWINGER_INTERRUPTED;
}

int64_t schwinger_solver_iterations(const SchwingerSolver *solver) {
    return solver ? solver->result.iterations : 0;
}

double schwinger_solver_residual(const SchwingerSolver *solver) {
    return solver ? solver->result.residual : NAN;
}

int64_t schwinger_solver_applications(const SchwingerSolver *solver) {
    return solver ? solver->result.applications : 0;
}

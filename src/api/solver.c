#include "api/keys.h"
#include "inverter/inverter.h"
#include "settings/fermion_settings.h"

#include <float.h>
#include <math.h>

// The caller does not say how many solves will come on a field, so auto is told to expect many.
enum { EXPECTED_SOLVES = 1 << 20 };

struct SchwingerSolver {
    SchwingerOperator *op;
    InverterOptions options;
    SolveRequest request;
    SolveResult result;
    SchwingerMonitor *monitor;
    void *monitor_user;
    Callback *m;        // the preconditioner, or NULL
    Inverter *inverter; // made by the first solve after a change of the options
};

static const SolveResult no_result = {STOP_INTERRUPTED, .residual = NAN};

static SchwingerStatus forget_workspace(SchwingerSolver *solver) {
    owner_destroy(solver->inverter);
    solver->inverter = NULL;
    return SCHWINGER_OK;
}

// With a preconditioner `m`, a Dirac operator is solved like any other matrix.
static InverterTarget target_of(SchwingerOperator *op, Callback *m) {
    if (op->dirac && !has_function(m))
        return (InverterTarget){.dirac = op->dirac};
    return (InverterTarget){.matrix = operator_of(op),
                            .preconditioner = has_function(m) ? &m->a : NULL,
                            .is_flexible = m && m->on_whole};
}

SchwingerStatus schwinger_solver_create_from_keys(SchwingerOperator *op, const char *const *input,
                                                  SchwingerSolver **solver) {
    // Without a mass these keys would count as idle. They are checked against the operator below.
    static const KeyChoice choice = {{SOLVER_KEYS}, {"solve.masses=0"}};
    SchwingerSolver *made = handle_create(CONTEXT_OF(op), solver, sizeof *made);
    if (!made)
        return SCHWINGER_ERROR;
    Error *error = &op->context->error;
    Settings s;
    if (read_keys(op->context, input, &choice, &s) &&
        demand(op->context, op->lattice || !s.solve.even_odd, "even-odd needs a lattice")) {
        if (op->dirac)
            settle_fermion_defaults(&s, op->dirac->action);
        *made = (SchwingerSolver){op, settings_inverter_options(&s, 0),
                                  request_from_keys(s.solve.tolerance, s.solve.max_iterations),
                                  .result = no_result};
        made->options.solves_per_field = EXPECTED_SOLVES;
        method_suits_target(made->options.method, target_of(op, NULL), error);
    }
    settings_release(&s);
    *solver = owner_finish(made, error);
    return call_ends(op->context);
}

SchwingerStatus schwinger_solver_create(SchwingerOperator *op, const char *method,
                                        SchwingerSolver **solver) {
    const Phrase key = phrase("solve.methods=%s", method ? method : "");
    return schwinger_solver_create_from_keys(op, (const char *[]){key.text, NULL}, solver);
}

void schwinger_solver_destroy(SchwingerSolver *solver) {
    if (!solver)
        return;
    forget_workspace(solver);
    owner_destroy(solver->m);
    owner_destroy(solver);
}

// Begins a call. It fails, with the message `otherwise`, unless the condition on its arguments
// holds.
static bool solver_call(SchwingerSolver *solver, bool condition, const char *otherwise) {
    return solver && call_demands(solver->op->context, condition, otherwise);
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
    solver->request.runs_to_limit = true;
    return SCHWINGER_OK;
}

SchwingerStatus schwinger_solver_set_restart(SchwingerSolver *solver, int restart) {
    if (!setting_call(solver, restart, restart > 0 && restart <= MAX_RESTART,
                      "the restart must be from 1 to 1000"))
        return SCHWINGER_ERROR;
    solver->options.restart = restart;
    return forget_workspace(solver);
}

SchwingerStatus schwinger_solver_set_even_odd(SchwingerSolver *solver, int even_odd) {
    if (!setting_call(solver, even_odd != 0, solver && (solver->op->lattice || !even_odd),
                      "even-odd needs a lattice"))
        return SCHWINGER_ERROR;
    solver->options.even_odd = even_odd;
    return forget_workspace(solver);
}

SchwingerStatus schwinger_solver_set_mixed_precision(SchwingerSolver *solver, int mixed) {
    if (!setting_call(solver, mixed != 0, solver && (solver->op->lattice || !mixed),
                      "mixed precision needs a lattice"))
        return SCHWINGER_ERROR;
    solver->options.mixed = mixed;
    return forget_workspace(solver);
}

SchwingerStatus schwinger_solver_set_monitor(SchwingerSolver *solver, SchwingerMonitor *monitor,
                                             void *user) {
    if (!solver_call(solver, true, ""))
        return SCHWINGER_ERROR;
    solver->monitor = monitor;
    solver->monitor_user = user;
    return SCHWINGER_OK;
}

static SchwingerStatus use_preconditioner(SchwingerSolver *solver, Callback m) {
    SchwingerOperator *op = solver->op;
    if (!demand_same(op->context, has_function(&m)) ||
        !method_suits_target(solver->options.method, target_of(op, &m), &op->context->error))
        return SCHWINGER_ERROR;
    forget_workspace(solver);
    owner_destroy(solver->m);
    m.is_preconditioner = true;
    solver->m = has_function(&m) ? callback_create(m, op, operator_of(op)->space) : NULL;
    return call_ends(op->context);
}

SchwingerStatus schwinger_solver_set_preconditioner(SchwingerSolver *solver,
                                                    SchwingerBlockFunction *apply, void *user) {
    const Dirac *dirac = solver ? solver->op->dirac : NULL;
    if (!solver_call(solver, !apply || !dirac || dirac->action->components == 2,
                     "the blocks of staggered fermions are interleaved in a vector, so their "
                     "preconditioner must act on whole vectors"))
        return SCHWINGER_ERROR;
    return use_preconditioner(solver, (Callback){.on_blocks = apply, user});
}

SchwingerStatus schwinger_solver_set_flexible_preconditioner(SchwingerSolver *solver,
                                                             SchwingerFunction *apply, void *user) {
    return solver_call(solver, true, "")
               ? use_preconditioner(solver, (Callback){apply, .user = user})
               : SCHWINGER_ERROR;
}

static bool report(void *context, const SolveResult *so_far) {
    const SchwingerSolver *solver = context;
    SchwingerContext *owner = solver->op->context;
    // The share of the digits that are wanted, or of the iterations if that is more.
    const SolveRequest *request = &solver->request;
    const double share = fmax(log(so_far->residual + DBL_MIN) / log(request->tolerance + DBL_MIN),
                              (double)so_far->iterations / (double)request->max_iterations);
    owner->progress.done = fmin(fmax(owner->progress.done, share), 1);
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
    if (solver->options.even_odd && solver->m) {
        error_set(error,
                  "a preconditioner acts on the whole lattice, so the solve cannot be even-odd");
        return;
    }
    if (solver->options.even_odd &&
        !action_require_schur(op->dirac->action, op->dirac->mass, op->dirac->csw, error))
        return;
    if (!solver->inverter)
        solver->inverter = inverter_create(target_of(op, solver->m), &solver->options, error);
    if (solver->inverter)
        inverter_solve(solver->inverter, op->vectors[SOLUTION], op->vectors[SOURCE], request,
                       &solver->result, error);
}

static bool callbacks_pass_trial(SchwingerSolver *solver) {
    SchwingerOperator *op = solver->op;
    return solver->inverter || ((op->lattice || passes_trial(op, operator_of(op))) &&
                                (!solver->m || passes_trial(op, &solver->m->a)));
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
    request.stop = progress_check(op->context);
    request.has_guess = !all_agree(op->context->comm, !guess);
    vector_import(vector_layout_of(op), op->vectors[SOURCE], b);
    vector_zero(op->vectors[SOLUTION]);
    if (guess)
        vector_import(vector_layout_of(op), op->vectors[SOLUTION], guess);
    // A callback may fail on one rank alone, so the solver gets an Error of its own.
    Error error = {0};
    solve(solver, &request, &error);
    if (error.failed)
        error_set_kind(&op->context->error, error.kind, "%s", error.message);
    const SchwingerStatus status = call_ends(op->context);
    if (status == SCHWINGER_OK)
        vector_export(vector_layout_of(op), x, op->vectors[SOLUTION]);
    else
        solver->result = no_result;
    return status;
}

#define SAME(name) ((int)SCHWINGER_##name == (int)STOP_##name)
_Static_assert(SAME(CONVERGED) && SAME(MAX_ITERATIONS) && SAME(STAGNATED) && SAME(BREAKDOWN) &&
                   SAME(NOT_FINITE) && SAME(INTERRUPTED) && SAME(SINGULAR_KERNEL) &&
                   SAME(DIVERGED) && STOP_REASON_COUNT == 8,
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

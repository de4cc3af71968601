// A solver's solves, what its monitors see of them, and their results.
#include "api/solver.h"

#include <float.h>

enum { SOLUTION, SOURCE }; // the operator's vectors

// Ends the call of a caller's monitor. True if the solve goes on, which it does on all ranks or
// none.
static bool monitor_ends(SchwingerContext *context, int answer) {
    context->runs_callback = false;
    return all_agree(context->comm, answer == 0 && !context->error.failed);
}

static bool report_cycle(void *context, const SolveResult *so_far) {
    const SchwingerSolver *solver = context;
    SchwingerContext *owner = solver->op->context;
    // The share of the digits that are wanted, or of the iterations if that is more.
    const SolveRequest *request = &solver->request;
    const double share = fmax(log(so_far->residual + DBL_MIN) / log(request->tolerance + DBL_MIN),
                              (double)so_far->iterations / (double)request->max_iterations);
    const ManySolves *many = solver->many;
    const double done = many ? ((double)many->done + fmin(share, 1)) / (double)many->count : share;
    owner->progress.done = fmin(fmax(owner->progress.done, done), 1);
    owner->runs_callback = true;
    return monitor_ends(
        owner, solver->monitor
                   ? solver->monitor(solver->monitor_user, so_far->iterations, so_far->residual)
                   : 0);
}

// The form that the inverter solves. If it is not the operator's, its unknown is Sigma_3 x.
static Form form_solved(const SchwingerSolver *solver) {
    return solver->is_adjoint && !solver->adjoint ? FORM_Q : solver->op->form;
}

static void change_unknown(const SchwingerSolver *solver, Vector x) {
    if (form_solved(solver) != solver->op->form)
        dirac_apply_sigma_3(x, x);
}

static bool report_step(void *context, int64_t iterations, double residual, Vector x) {
    const SchwingerSolver *solver = context;
    SchwingerContext *owner = solver->op->context;
    change_unknown(solver, x);
    vector_export(vector_layout_of(solver->op), solver->shown, x);
    owner->runs_callback = true;
    return monitor_ends(owner, solver->step_monitor(solver->step_monitor_user, iterations, residual,
                                                    solver->shown));
}

static bool callbacks_pass_trial(SchwingerSolver *solver) {
    SchwingerOperator *op = solver->op;
    return solver->inverter || ((op->lattice || passes_trial(op, operator_of(op))) &&
                                (!solver->m || passes_trial(op, &solver->m->a)));
}

static bool solve_begins(SchwingerSolver *solver, bool has_vectors, SolveRequest *request) {
    if (!solver_call(solver, has_vectors || (solver && schwinger_operator_length(solver->op) == 0),
                     "a vector is NULL"))
        return false;
    solver->result = no_result();
    *request = solver->request;
    request->monitor = (Monitor){.report = report_cycle, .context = solver};
    request->step_monitor = (StepMonitor){solver->step_monitor ? report_step : NULL, solver};
    request->stop = progress_check(solver->op->context);
    return callbacks_pass_trial(solver);
}

// A callback may fail on one rank alone, so the inverter has had an Error of its own.
static SchwingerStatus solve_ends(SchwingerSolver *solver, const Error *error) {
    SchwingerContext *context = solver->op->context;
    if (error->failed)
        error_set_kind(&context->error, error->kind, "%s", error->message);
    const SchwingerStatus status = call_ends(context);
    if (status != SCHWINGER_OK)
        solver->result = no_result();
    return status;
}

SchwingerStatus schwinger_solve(SchwingerSolver *solver, const SchwingerComplex *b,
                                const SchwingerComplex *guess, SchwingerComplex *x) {
    SolveRequest request;
    if (!solve_begins(solver, b && x, &request))
        return SCHWINGER_ERROR;
    SchwingerOperator *op = solver->op;
    const Vector *v = op->vectors;
    request.has_guess = !all_agree(op->context->comm, !guess);
    vector_import(vector_layout_of(op), v[SOURCE], b);
    vector_zero(v[SOLUTION]);
    if (guess)
        vector_import(vector_layout_of(op), v[SOLUTION], guess);
    Error error = {0};
    if (prepare_inverter(solver, &error)) {
        change_unknown(solver, v[SOLUTION]);
        inverter_solve_form(solver->inverter, form_solved(solver), v[SOLUTION], v[SOURCE], &request,
                            &solver->result, &error);
        change_unknown(solver, v[SOLUTION]);
    }
    const SchwingerStatus status = solve_ends(solver, &error);
    if (status == SCHWINGER_OK)
        vector_export(vector_layout_of(op), x, v[SOLUTION]);
    return status;
}

SchwingerStatus schwinger_solve_many(SchwingerSolver *solver, int64_t count,
                                     const SchwingerComplex *b, SchwingerComplex *x) {
    SolveRequest request;
    if (!solve_begins(solver, (b && x) || count <= 0, &request))
        return SCHWINGER_ERROR;
    SchwingerOperator *op = solver->op;
    const size_t length = (size_t)schwinger_operator_length(op);
    if (!demand(op->context, count >= 0, "the count of right-hand sides is negative") ||
        !demand_same(op->context, (double)count) ||
        !demand(op->context, x != b || count == 0 || length == 0,
                "x and b must be different arrays"))
        return SCHWINGER_ERROR;
    ManySolves many = {vector_layout_of(op), length, count, b, x, .work = op->vectors};
    Error error = {0};
    solver->many = &many;
    if (prepare_inverter(solver, &error))
        inverter_solve_many(solver->inverter, form_solved(solver), &many, &request, &solver->result,
                            &error);
    solver->many = NULL;
    for (int64_t i = 0; !error.failed && form_solved(solver) != op->form && i < count; i++) {
        vector_import(many.layout, op->vectors[SOLUTION], x + (size_t)i * length);
        change_unknown(solver, op->vectors[SOLUTION]);
        vector_export(many.layout, x + (size_t)i * length, op->vectors[SOLUTION]);
    }
    return solve_ends(solver, &error);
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

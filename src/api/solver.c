// A solver's settings, and the inverter that follows from them.
#include "api/solver.h"

#include "api/keys.h"
#include "settings/fermion_settings.h"
#include "solvers/recurrence.h"

static SchwingerStatus forget_workspace(SchwingerSolver *solver) {
    owner_destroy(solver->inverter);
    owner_destroy(solver->opposite_twist);
    owner_destroy(solver->adjoint);
    solver->inverter = NULL;
    solver->opposite_twist = NULL;
    solver->adjoint = NULL;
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
        demand(op->context, op->lattice || s.solve.preconditioner == NO_PRECONDITIONER,
               "solve.preconditioner needs a Dirac operator") &&
        demand(op->context, op->lattice || !s.solve.even_odd, "even-odd needs a lattice")) {
        if (op->dirac)
            settle_fermion_defaults(&s, op->dirac->action);
        *made = (SchwingerSolver){op, settings_inverter_options(&s, 0),
                                  request_from_keys(s.solve.tolerance, s.solve.max_iterations),
                                  .result = no_result()};
        made->options.solves_per_field = made->options.solves_per_mass = UNKNOWN_SOLVES;
        InverterOptions wanted = made->options;
        wanted.preconditioner = (PreconditionerKind)s.solve.preconditioner;
        if (preconditioner_suits(op->dirac ? op->dirac->action : NULL, &wanted, error))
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

SchwingerStatus schwinger_solver_set_adjoint(SchwingerSolver *solver, int adjoint) {
    if (!setting_call(solver, adjoint != 0, solver && (solver->op->lattice || !adjoint),
                      "the adjoint equation needs a lattice"))
        return SCHWINGER_ERROR;
    if (solver->is_adjoint != (adjoint != 0) && (solver->m || solver->op->dirac->twist != 0))
        forget_workspace(solver);
    solver->is_adjoint = adjoint;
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

SchwingerStatus schwinger_solver_set_step_monitor(SchwingerSolver *solver,
                                                  SchwingerStepMonitor *monitor, void *user) {
    const Method *method = solver ? method_named(solver->options.method) : NULL;
    if (!setting_call(solver, monitor != NULL,
                      !monitor || (method && method->engine == &recurrence_engine),
                      "only minres, cg and bicgstab have an iterate after each step"))
        return SCHWINGER_ERROR;
    SchwingerContext *context = solver->op->context;
    if (monitor && !solver->shown)
        solver->shown = owned_array(solver, (size_t)schwinger_operator_length(solver->op),
                                    sizeof(Complex), &context->error);
    if (call_ends(context) != SCHWINGER_OK)
        return SCHWINGER_ERROR;
    solver->step_monitor = monitor;
    solver->step_monitor_user = user;
    return SCHWINGER_OK;
}

static SchwingerStatus use_preconditioner(SchwingerSolver *solver, Callback m) {
    SchwingerOperator *op = solver->op;
    if (!demand_same(op->context, has_function(&m)) ||
        !demand(op->context,
                !has_function(&m) || solver->options.preconditioner == NO_PRECONDITIONER,
                "give either solve.preconditioner or a preconditioner M of your own") ||
        !method_suits_target(solver->options.method, target_of(op, &m), &op->context->error))
        return SCHWINGER_ERROR;
    forget_workspace(solver);
    owner_destroy(solver->m);
    const Method *method = method_named(solver->options.method);
    m.is_preconditioner = true;
    m.must_be_positive = method && method->made_for == FOR_HERMITIAN;
    solver->m = has_function(&m) ? callback_create(m, op, operator_of(op)->space) : NULL;
    if (solver->m)
        solver->m->a.hermitian = method && needs_adjoint(method);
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

static void create_inverter(SchwingerSolver *solver, Error *error) {
    const SchwingerOperator *op = solver->op;
    InverterTarget target = target_of(solver->op, solver->m);
    if (solver->is_adjoint && target.matrix) {
        target.matrix = solver->adjoint = dirac_adjoint_create(op->dirac, op->form, error);
    } else if (solver->is_adjoint && op->dirac->twist != 0) {
        Dirac opposite = *op->dirac;
        opposite.twist = -opposite.twist;
        target.dirac = solver->opposite_twist = dirac_share(&opposite, opposite.mass, error);
    }
    if (!error->failed)
        solver->inverter = inverter_create(target, &solver->options, error);
    if (!solver->inverter)
        forget_workspace(solver);
}

bool prepare_inverter(SchwingerSolver *solver, Error *error) {
    SchwingerOperator *op = solver->op;
    if (solver->options.form != op->form)
        forget_workspace(solver);
    solver->options.form = op->form;
    if (solver->options.even_odd && solver->m)
        return FAIL(error,
                    "a preconditioner acts on the whole lattice, so the solve cannot be even-odd");
    if (solver->options.even_odd &&
        !action_require_schur(op->dirac->action, op->dirac->mass, op->dirac->csw, error))
        return false;
    if (!solver->inverter)
        create_inverter(solver, error);
    if (solver->opposite_twist)
        dirac_set_mass(solver->opposite_twist, op->dirac->mass);
    return solver->inverter;
}

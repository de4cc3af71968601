// What a SchwingerSolver holds. solver.c takes its settings, and solves.c runs it.
#ifndef SCHWINGER_API_SOLVER_H
#define SCHWINGER_API_SOLVER_H

#include "api/handles.h"
#include "inverter/many_solves.h"

struct SchwingerSolver {
    SchwingerOperator *op;
    InverterOptions options;
    SolveRequest request;
    SolveResult result;
    SchwingerMonitor *monitor;
    SchwingerStepMonitor *step_monitor;
    void *monitor_user, *step_monitor_user;
    Complex *shown;     // the step monitor's x
    Callback *m;        // the preconditioner, or NULL
    Inverter *inverter; // made by the first solve after a change of the options
    // For the adjoint equation. Reversing the twist turns Q into Q^H, and D^H = Q^H Sigma_3.
    bool is_adjoint;
    Dirac *opposite_twist;  // the inverter's operator, if there is a twist
    Operator *adjoint;      // the inverter's operator, if there is a preconditioner
    const ManySolves *many; // the running call's, or NULL
};

static inline SolveResult no_result(void) {
    return (SolveResult){STOP_INTERRUPTED, .residual = NAN};
}

// Begins a call. It fails, with the message `otherwise`, unless the condition on its arguments
// holds.
static inline bool solver_call(SchwingerSolver *solver, bool condition, const char *otherwise) {
    return solver && call_demands(solver->op->context, condition, otherwise);
}

// Collective. Makes the inverter, unless there is one for the present settings.
bool prepare_inverter(SchwingerSolver *solver, Error *error);

#endif

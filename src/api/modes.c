// Eigenpairs of a Dirac operator.
#include "inverter/modes.h"

#include "api/handles.h"

static void export_pairs(const SchwingerOperator *op, const Eigenpair *pairs, int count,
                         Complex *values, Complex *vectors, double *chiralities,
                         double *residuals) {
    for (int j = 0; j < count; j++) {
        values[j] = pairs[j].value;
        if (vectors)
            spinor_export(op->lattice, vectors + j * schwinger_operator_length(op),
                          pairs[j].vector);
        if (chiralities)
            chiralities[j] = pairs[j].chirality;
        if (residuals)
            residuals[j] = pairs[j].residual;
    }
}

SchwingerStatus schwinger_lattice_modes(SchwingerOperator *op, int count, double tolerance,
                                        SchwingerComplex *values, SchwingerComplex *vectors,
                                        double *chiralities, double *residuals) {
    SchwingerContext *context = CONTEXT_OF(op);
    if (!call_demands(context, op && op->lattice, "this operator has no lattice") ||
        !demand(context, values, "the array of values is NULL") ||
        !demand(context, tolerance >= 0 && tolerance < 1,
                "the tolerance must be from 0 to below 1") ||
        !demand_same(context, count) || !demand_same(context, tolerance))
        return SCHWINGER_ERROR;
    Error *error = &context->error;
    if (!modes_check_count(count, op->dirac->action, op->lattice->size, error))
        return call_ends(context);
    Modes *modes = modes_create(op->dirac, op->form, count, tolerance, error);
    StopReason reason;
    if (modes && modes_find(modes, progress_check(context), &reason, error)) {
        if (reason == STOP_CONVERGED)
            export_pairs(op, modes_pairs(modes), count, values, vectors, chiralities, residuals);
        else if (!is_interrupted(context) && operator_check_inner(operator_of(op), error))
            error_set(error, "the modes have not converged: their status is %s",
                      stop_reason_name(reason));
    }
    owner_destroy(modes);
    return call_ends(context);
}

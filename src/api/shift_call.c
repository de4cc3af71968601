#include "api/shift_call.h"

enum {
    MOST_ROWS = 1 << 22,
    KEPT_BYTES_IF_COSTLY = 256 << 20, // of the basis, where building it again would take long
};

ShiftCall *shift_call_begins(SchwingerOperator *op, const Complex *b, bool has_result,
                             double tolerance, int64_t max_iterations) {
    SchwingerContext *context = CONTEXT_OF(op);
    if (!call_demands(context, (b && has_result) || schwinger_operator_length(op) == 0,
                      "a vector is NULL") ||
        !demand(context, tolerance > 0 && tolerance < 1, "the tolerance must be between 0 and 1") ||
        !demand(context, max_iterations > 0, "the most iterations must be 1 or more") ||
        !demand_same(context, tolerance) || !demand_same(context, (double)max_iterations) ||
        (!op->lattice && !passes_trial(op, operator_of(op))))
        return NULL;
    ShiftCall *call = owner_create(context->comm, sizeof *call, &context->error);
    if (!call)
        return NULL;
    *call = (ShiftCall){op, tolerance, max_iterations, .b = op->vectors[0]};
    vector_import(vector_layout_of(op), call->b, b);
    call->b_exponent = exponent_of(vector_largest(call->b));
    vector_ldexp(call->b, -call->b_exponent, call->b);
    demand(context, isfinite(vector_norm(call->b)), "the vector holds an infinity or a NaN");
    return owner_finish(call, &context->error);
}

SchwingerStatus shift_call_ends(ShiftCall *call) {
    SchwingerContext *context = call->op->context;
    owner_destroy(call);
    return call_ends(context);
}

// Twisted fermions have Wilson's Q plus i twist.
static Operator *hermitian_part(ShiftCall *call, Error *error) {
    Dirac *dirac = call->op->dirac;
    if (dirac && dirac->action->has_twist) {
        call->twist = dirac->twist;
        dirac = owner_adopt(call, dirac_share_as_wilson(dirac, dirac->mass, error), error);
        if (!dirac)
            return NULL;
    }
    Operator *a = dirac ? dirac_operator(dirac, FORM_Q) : operator_of(call->op);
    return demand(call->op->context, a->hermitian, "this needs a Hermitian operator") ? a : NULL;
}

bool shift_call_start_solver(ShiftCall *call, Error *error) {
    Operator *given = hermitian_part(call, error);
    if (!given)
        return false;
    Operator *a = operator_scaled(&call->scaled, given, given->exponent);
    const bool is_costly = !call->op->dirac || call->op->dirac->action->is_dense;
    const MultishiftRoom room = {MINIMUM(call->max_iterations, MOST_ROWS),
                                 is_costly ? KEPT_BYTES_IF_COSTLY
                                           : multishift_usual_room(a->space).kept_bytes};
    if (!multishift_start(&call->solver, call, a, NULL, room, error))
        return false;
    call->solver.stop = progress_check(call->op->context);
    return true;
}

bool shift_call_check_end(const ShiftCall *call, StopReason reason) {
    SchwingerContext *context = call->op->context;
    return call_ends(context) == SCHWINGER_OK && !is_interrupted(context) &&
           operator_check_inner(operator_of(call->op), &context->error) &&
           demand(context, reason != STOP_NOT_FINITE,
                  "a product with the operator holds an infinity or a NaN");
}

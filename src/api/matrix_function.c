// The sign and the inverse square roots of an operator.
#include "solvers/matrix_function.h"
#include "api/shift_call.h"

#define NOT_DEFINITE                                                                               \
    "the operator is not positive definite; SCHWINGER_INVERSE_MODULUS gives (A^H A)^(-1/2)"

// At most the spectral radius of the solver's operator, and seldom far below it.
static double size_of_operator(const ShiftCall *call, const Vector *work) {
    const RandomStream stream = {.purpose = RANDOM_TEST_VECTORS};
    vector_set_random(vector_layout_of(call->op), work[0], stream);
    operator_apply(call->solver.k, work[1], work[0]);
    const double size = vector_norm(work[1]) / vector_norm(work[0]);
    return size > 0 && isfinite(size) ? size : 1;
}

static bool check_function(const ShiftCall *call, FunctionKind kind, FunctionResult found) {
    Error *error = &call->op->context->error;
    if (found.is_indefinite)
        return FAIL(error, NOT_DEFINITE);
    if (found.reason == STOP_BREAKDOWN)
        return FAIL(error, "the operator has an eigenvalue that is too near to 0 for an accurate "
                           "result, and too far from it for a zero mode");
    if (found.reason != STOP_CONVERGED)
        return FAIL(error, "the function has not converged in %d iterations; raise max_iterations",
                    call->solver.most_rows);
    if (found.zero_modes > call->tolerance && kind != SIGN)
        return FAIL(error,
                    "the operator has zero modes, which hold %.2g of the vector's norm, so the "
                    "inverse square root does not exist",
                    found.zero_modes);
    if (!(found.residual <= call->tolerance))
        return FAIL(error,
                    "rounding leaves a residual of %.2g, as the operator is nearly singular or "
                    "inexact; raise the tolerance above that",
                    found.residual);
    if (found.zero_modes > call->tolerance)
        warnings_add(
            &call->op->context->warnings,
            "the operator has zero modes, which hold %.2g of the vector's norm; their sign "
            "is taken as 0",
            found.zero_modes);
    return true;
}

SchwingerStatus schwinger_matrix_function(SchwingerOperator *op, SchwingerMatrixFunction function,
                                          double tolerance, int64_t max_iterations,
                                          const SchwingerComplex *in, SchwingerComplex *out) {
    static const struct {
        FunctionKind kind;
        double power; // f(c A) = c^power f(A)
    } functions[] = {[SCHWINGER_SIGN] = {SIGN, 0},
                     [SCHWINGER_INVERSE_SQRT] = {INVERSE_SQRT, -0.5},
                     [SCHWINGER_INVERSE_MODULUS] = {INVERSE_MODULUS, -1}};
    ShiftCall *call = shift_call_begins(op, in, out, tolerance, max_iterations);
    if (!call)
        return SCHWINGER_ERROR;
    SchwingerContext *context = op->context;
    Error *error = &context->error;
    if (!demand(context, (unsigned)function < COUNT_OF(functions), "there is no such function") ||
        !demand_same(context, function) ||
        !demand(context, !op->dirac || function != SCHWINGER_INVERSE_SQRT, NOT_DEFINITE) ||
        !demand(context, !op->dirac || op->form == FORM_Q || function != SCHWINGER_SIGN,
                "the sign function needs the Hermitian form: the operator Q, and not D") ||
        !shift_call_start_solver(call, error))
        return shift_call_ends(call);
    ScalarFunction *f = owned_array(call, 1, sizeof *f, error);
    const Vector *v = owned_vectors(call, call->b.space, DOUBLE, 2, error);
    if (!v)
        return shift_call_ends(call);
    const StopCheck before = operator_swap_stop(call->solver.k, call->solver.stop);
    // The sign of an eigenvalue is that of its real part, which a twist does not change.
    *f = (ScalarFunction){functions[function].kind, function == SCHWINGER_SIGN ? 0 : call->twist,
                          size_of_operator(call, v), .zero = ZERO_BUT_FOR_ROUNDING};
    const FunctionResult found =
        matrix_function_apply(&call->solver, f, v[0], call->b, tolerance / 16, &v[1]);
    operator_swap_stop(call->solver.k, before);
    if (shift_call_check_end(call, found.reason) && check_function(call, f->kind, found)) {
        const double exponent =
            call->b_exponent + functions[function].power * call->scaled.exponent;
        vector_scale(v[0], exp2(exponent - floor(exponent)), v[0]);
        vector_ldexp(v[0], (int)floor(exponent), v[0]);
        if (demand(context, isfinite(vector_largest(v[0])), "the result overflows"))
            vector_export(vector_layout_of(op), out, v[0]);
    }
    return shift_call_ends(call);
}

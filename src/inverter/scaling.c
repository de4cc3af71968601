#include "inverter/scaling.h"

#include <math.h>

// The size of M does not change x, so there is nothing to undo for it.
void scaling_start(Scaling *scaling, void *owner, InverterTarget *target) {
    Operator *a = target->matrix;
    Operator *m = target->preconditioner;
    *scaling = (Scaling){.owner = owner};
    if (a)
        target->matrix = operator_scaled(&scaling->a, a, a->exponent);
    if (m)
        target->preconditioner = operator_scaled(&scaling->m, m, m->exponent);
}

static bool is_scaled(const Scaling *scaling) {
    return scaling->a.exponent != 0 || scaling->b_exponent != 0;
}

static bool show_unscaled(void *context, int64_t iterations, double residual, Vector y) {
    const Scaling *scaling = context;
    vector_ldexp(y, scaling->b_exponent - scaling->a.exponent, y);
    return scaling->step_monitor.report(scaling->step_monitor.context, iterations, residual, y);
}

bool scaling_enter(Scaling *scaling, Vector x, Vector *b, SolveRequest *request, Error *error) {
    const bool is_safe = scaling->a.exponent == 0 && fabs(logb(vector_norm(*b))) <= SAFE_EXPONENT;
    scaling->b_exponent = is_safe ? 0 : exponent_of(vector_largest(*b));
    if (!is_scaled(scaling))
        return true;
    if (!scaling->b && !(scaling->b = owned_vectors(scaling->owner, b->space, DOUBLE, 1, error)))
        return false;
    vector_ldexp(*scaling->b, -scaling->b_exponent, *b);
    *b = *scaling->b;
    scaling->step_monitor = request->step_monitor;
    if (request->step_monitor.report)
        request->step_monitor = (StepMonitor){show_unscaled, scaling};
    if (request->has_guess)
        vector_ldexp(x, scaling->a.exponent - scaling->b_exponent, x);
    return true;
}

void scaling_leave(const Scaling *scaling, Vector x, SolveResult *result) {
    if (!is_scaled(scaling))
        return;
    const int exponent = scaling->b_exponent - scaling->a.exponent;
    const double largest = vector_largest(x);
    if (largest == 0 || isnormal(ldexp(largest, exponent))) {
        vector_ldexp(x, exponent, x);
        return;
    }
    vector_zero(x);
    result->reason = STOP_NOT_FINITE;
    result->residual = 1;
}

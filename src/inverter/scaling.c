#include "inverter/scaling.h"

#include <math.h>

// With a preconditioner M, it is A M that the methods work on.
void scaling_start(Scaling *scaling, void *owner, InverterTarget *target) {
    Operator *a = target->matrix;
    const Operator *m = target->preconditioner;
    *scaling = (Scaling){.owner = owner};
    if (a)
        target->matrix = operator_scaled(&scaling->a, a, a->exponent + (m ? m->exponent : 0));
}

static bool is_scaled(const Scaling *scaling) {
    return scaling->a.exponent != 0 || scaling->b_exponent != 0;
}

bool scaling_enter(Scaling *scaling, Vector x, Vector *b, bool has_guess, Error *error) {
    const bool is_safe = scaling->a.exponent == 0 && fabs(logb(vector_norm(*b))) <= SAFE_EXPONENT;
    scaling->b_exponent = is_safe ? 0 : exponent_of(vector_largest(*b));
    if (!is_scaled(scaling))
        return true;
    if (!scaling->b && !(scaling->b = owned_vectors(scaling->owner, b->space, DOUBLE, 1, error)))
        return false;
    vector_ldexp(*scaling->b, -scaling->b_exponent, *b);
    *b = *scaling->b;
    if (has_guess)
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

// A new method, for src/solvers: each step goes along the residual as far as makes it smallest.
#include "solvers/recurrence.h"

enum { IMAGE = OWN_VECTORS, VECTOR_COUNT };

static bool step(Recurrence *state) {
    const Vector *v = state->vectors;
    const Products p = operator_apply_fused(state->a, v[IMAGE], v[RESIDUAL],
                                            (Fusion){.scale = 1, .with_squares = true});
    if (p.in_out == 0)
        return false;
    const Complex alpha = conj(p.in_out) / p.out_out;
    vector_add(v[CORRECTION], alpha, v[RESIDUAL]);
    vector_add(v[RESIDUAL], -alpha, v[IMAGE]);
    state->r_norm = vector_norm(v[RESIDUAL]);
    return true;
}

static const RecurrenceMethod recurrence = {VECTOR_COUNT, .step = step, .longest_reduction = 1e-1};

const Method mr_method = {"mr", FOR_RIGHT_HALF_PLANE, &recurrence_engine, &recurrence};

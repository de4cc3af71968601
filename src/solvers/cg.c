// The method that users name `cg` is CGLS, not plain CG, so A may be indefinite. It is conjugate
// gradients on the normal equations A^2 x = A b of a Hermitian A, in the form that updates the
// residual of A x = b itself. An iteration applies the operator twice.
#include "solvers/recurrence.h"

#include <math.h>

enum { P = OWN_VECTORS, IMAGE, VECTOR_COUNT };

typedef struct {
    double gamma;   // |A r|^2 at the step before, or 0 at the start
    double rescale; // a factor from `resume`, to be applied to P in the next step
    double size;    // an estimate of |A|^2: the largest |A v|^2 / |v|^2 so far
} Scalars;

static void start(Recurrence *state) {
    vector_zero(state->vectors[P]);
    *(Scalars *)state->scalars = (Scalars){.rescale = 1};
}

static void resume(Recurrence *state, double rescale) {
    Scalars *s = state->scalars;
    s->gamma *= rescale * rescale;
    s->rescale *= rescale;
}

static bool step(Recurrence *state) {
    const Vector *v = state->vectors;
    Scalars *s = state->scalars;
    const Fusion squares = {.scale = 1, .with_squares = true};
    const Products z = operator_apply_fused(state->a, v[IMAGE], v[RESIDUAL], squares);
    const double beta = s->gamma > 0 ? z.out_out / s->gamma : 0;
    vector_combine(v[P], 2, (Complex[]){beta * s->rescale, 1}, &v[P]);
    *s = (Scalars){z.out_out, 1, s->size};
    const Products w = operator_apply_fused(state->a, v[IMAGE], v[P], squares);
    s->size = fmax(s->size, fmax(z.out_out / z.in_in, w.out_out / w.in_in));
    // What is left of the residual may lie in the null space of A.
    const double noise = pow(8 * precision_epsilon(v->precision), 2) * s->size;
    if (w.out_out <= noise * w.in_in || z.out_out <= noise * z.in_in)
        return false;
    const double alpha = z.out_out / w.out_out;
    const Combination updates[] = {
        {v[CORRECTION], 2, (Complex[]){1, alpha}, (Vector[]){v[CORRECTION], v[P]}},
        {v[RESIDUAL], 2, (Complex[]){1, -alpha}, (Vector[]){v[RESIDUAL], v[IMAGE]}},
    };
    vector_combine_fused(COUNT_OF(updates), updates);
    const double square = z.in_in - alpha * z.out_out;
    state->r_norm = isfinite(square) ? sqrt(fmax(square, 0)) : square;
    return true;
}

static const RecurrenceMethod recurrence = {
    VECTOR_COUNT, sizeof(Scalars), start, resume, step, .longest_reduction = 1e-1,
};

const Method cg_method = {"cg", FOR_HERMITIAN, &recurrence_engine, &recurrence};

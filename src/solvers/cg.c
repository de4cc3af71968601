// The method that users name `cg`. On a definite operator it is plain conjugate gradients. On any
// other it is CGLS: conjugate gradients on the normal equations A^H A x = A^H b, in the form that
// updates the residual of A x = b itself. An iteration of that applies the operator twice.
#include "solvers/recurrence.h"

#include <math.h>

enum { P = OWN_VECTORS, IMAGE, VECTOR_COUNT };

typedef struct {
    double gamma;   // |r|^2, or |A^H r|^2 in CGLS, at the step before; 0 at the start
    double rescale; // a factor from `resume`, to be applied to P in the next step
    double size;    // an estimate of |A|^2: the largest |A v|^2 / |v|^2 so far
    // The last step's length. Its updates are put off, to share a pass over memory with a product.
    double alpha;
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

static void settle(Recurrence *state) {
    Scalars *s = state->scalars;
    if (s->alpha != 0)
        vector_add(state->vectors[CORRECTION], s->alpha, state->vectors[P]);
    s->alpha = 0;
}

// Makes the pending update of x, and sets p = gradient + beta p and IMAGE = A p. `gamma` is the
// square of the gradient's norm.
static Products next_direction(Recurrence *state, Vector gradient, double gamma) {
    const Vector *v = state->vectors;
    Scalars *s = state->scalars;
    const double beta = s->gamma > 0 ? gamma / s->gamma : 0;
    const Combination updates[] = {
        {v[CORRECTION], 2, (Complex[]){1, s->alpha}, (Vector[]){v[CORRECTION], v[P]}},
        {v[P], 2, (Complex[]){beta * s->rescale, 1}, (Vector[]){v[P], gradient}},
    };
    const Fusion fusion = {
        .scale = 1, .with_squares = true, .update_count = COUNT_OF(updates), .updates = updates};
    const Products w = operator_apply_fused(state->a, v[IMAGE], v[P], fusion);
    *s = (Scalars){gamma, 1, fmax(s->size, w.out_out / w.in_in), .alpha = 0};
    return w;
}

// What is left of the residual may lie in the null space of A.
static bool is_annihilated(const Recurrence *state, Products product) {
    const Scalars *s = state->scalars;
    const double noise = pow(8 * precision_epsilon(state->vectors->precision), 2) * s->size;
    return product.out_out <= noise * product.in_in;
}

static bool step_on_normal_equations(Recurrence *state) {
    const Vector *v = state->vectors;
    Scalars *s = state->scalars;
    const Combination update = {v[RESIDUAL], 2, (Complex[]){1, -s->alpha},
                                (Vector[]){v[RESIDUAL], v[IMAGE]}};
    const Fusion fusion = {
        .scale = 1, .with_squares = true, .update_count = s->alpha != 0, .updates = &update};
    const Products z = operator_apply_adjoint(state->a, v[IMAGE], v[RESIDUAL], fusion);
    const Products w = next_direction(state, v[IMAGE], z.out_out);
    s->size = fmax(s->size, z.out_out / z.in_in);
    if (is_annihilated(state, w) || is_annihilated(state, z))
        return false;
    s->alpha = z.out_out / w.out_out;
    const double square = z.in_in - s->alpha * z.out_out;
    state->r_norm = isfinite(square) ? sqrt(fmax(square, 0)) : square;
    return true;
}

static bool plain_step(Recurrence *state) {
    const Vector *v = state->vectors;
    Scalars *s = state->scalars;
    // Each cycle starts from a residual of norm 1.
    const double gamma = s->alpha != 0 ? pow(state->r_norm, 2) : 1;
    const Products w = next_direction(state, v[RESIDUAL], gamma);
    if (is_annihilated(state, w) || creal(w.in_out) == 0)
        return false;
    s->alpha = gamma / creal(w.in_out);
    vector_add(v[RESIDUAL], -s->alpha, v[IMAGE]);
    state->r_norm = vector_norm(v[RESIDUAL]);
    return true;
}

static bool step(Recurrence *state) {
    return state->a->definite ? plain_step(state) : step_on_normal_equations(state);
}

static const RecurrenceMethod recurrence = {
    VECTOR_COUNT, sizeof(Scalars), start, resume, step, settle, .longest_reduction = 1e-1,
};

const Method cg_method = {"cg", FOR_KNOWN_ADJOINT, &recurrence_engine, &recurrence};

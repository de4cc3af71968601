// The method that users name `cg`. On a definite operator it is plain conjugate gradients. On any
// other it is CGLS: conjugate gradients on the normal equations A^H A x = A^H b, in the form that
// updates the residual of A x = b itself. An iteration of that applies the operator twice. An
// operator that may be definite gets the plain steps until they break down.
//
// A preconditioner M = L L^H is Hermitian and definite, and so is needed only as a whole. The steps
// are then those for L^H A L y = L^H b, written in terms of x = L y.
#include "solvers/recurrence.h"

#include <math.h>

enum { P = OWN_VECTORS, IMAGE, VECTOR_COUNT };

typedef struct {
    double gamma;   // g^H M g of the last gradient, r or in CGLS A^H M r; 0 at the start
    double rescale; // a factor from `resume`, to be applied to P in the next step
    double size;    // an estimate of |A|^2: the largest |A v|^2 / |v|^2 so far
    // The last step's length. Its updates are put off, to share a pass over memory with a product.
    double alpha;
    double quotient; // the plain steps' largest 1 / alpha so far, with its sign
} Scalars;

static void start(Recurrence *state) {
    vector_zero(state->vectors[P]);
    *(Scalars *)state->scalars = (Scalars){.rescale = 1};
}

static void resume(Recurrence *state, double rescale) {
    Scalars *s = state->scalars;
    s->gamma *= rescale * rescale;
    s->rescale *= rescale;
    s->alpha = 0;
}

static Correction correction(const Recurrence *state) {
    const Scalars *s = state->scalars;
    return (Correction){
        s->alpha != 0 ? 2 : 1, {1, s->alpha}, {state->vectors[CORRECTION], state->vectors[P]}};
}

// Returns M v, which lasts until the next call, and replaces `square`, which is v^H v, by v^H M v.
static Vector precondition(const Recurrence *state, Vector v, double *square) {
    if (!state->preconditioner)
        return v;
    operator_apply(state->preconditioner, *state->preconditioned, v);
    *square = creal(vector_dot(v, *state->preconditioned));
    return *state->preconditioned;
}

// Makes the pending update of x, and sets p = M g + beta p and IMAGE = A p. `gamma` is the square
// of the norm of the gradient g.
static Products next_direction(Recurrence *state, Vector g, double gamma) {
    const Vector *v = state->vectors;
    Scalars *s = state->scalars;
    const Vector gradient = precondition(state, g, &gamma);
    const double beta = s->gamma != 0 ? gamma / s->gamma : 0;
    const Combination updates[] = {
        {v[CORRECTION], 2, (Complex[]){1, s->alpha}, (Vector[]){v[CORRECTION], v[P]}},
        {v[P], 2, (Complex[]){beta * s->rescale, 1}, (Vector[]){v[P], gradient}},
    };
    const Fusion fusion = {
        .scale = 1, .with_squares = true, .update_count = COUNT_OF(updates), .updates = updates};
    const Products w = operator_apply_fused(state->a, v[IMAGE], v[P], fusion);
    *s = (Scalars){gamma, 1, fmax(s->size, w.out_out / w.in_in), .quotient = s->quotient};
    return w;
}

// What is left of the residual may lie in the null space of A.
static bool is_annihilated(const Recurrence *state, Products product) {
    const Scalars *s = state->scalars;
    const double noise = pow(8 * precision_epsilon(state->vectors->precision), 2) * s->size;
    return product.out_out <= noise * product.in_in;
}

// Takes a step of this length along p. The update of x is put off.
static void move(Recurrence *state, double alpha) {
    const Vector *v = state->vectors;
    ((Scalars *)state->scalars)->alpha = alpha;
    vector_add(v[RESIDUAL], -alpha, v[IMAGE]);
    state->r_norm = vector_norm(v[RESIDUAL]);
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

// The same with M, where the norm that falls is r^H M r, and no pass over memory can be shared.
static bool preconditioned_step_on_normal_equations(Recurrence *state) {
    const Vector *v = state->vectors;
    Scalars *s = state->scalars;
    const Vector m_r = state->preconditioned[1];
    operator_apply(state->preconditioner, m_r, v[RESIDUAL]);
    const Products z =
        operator_apply_adjoint(state->a, v[IMAGE], m_r, (Fusion){.scale = 1, .with_squares = true});
    const Products w = next_direction(state, v[IMAGE], z.out_out);
    double square = w.out_out;
    precondition(state, v[IMAGE], &square);
    if (is_annihilated(state, w) || is_annihilated(state, z) || square == 0 || s->gamma == 0)
        return false;
    move(state, s->gamma / square);
    return true;
}

// 1 / alpha lies within the spectrum of M A, if that is definite. So the step fails if 1 / alpha
// changes its sign, or is rounding noise beside an earlier one.
static bool plain_step(Recurrence *state) {
    Scalars *s = state->scalars;
    // Each cycle starts from a residual of norm 1.
    const double square = s->alpha != 0 ? pow(state->r_norm, 2) : 1;
    const Products w = next_direction(state, state->vectors[RESIDUAL], square);
    const double quotient = creal(w.in_out) / s->gamma;
    if (fabs(quotient) > fabs(s->quotient) && quotient * s->quotient >= 0)
        s->quotient = quotient;
    const double noise = 8 * precision_epsilon(state->vectors->precision);
    if (s->gamma == 0 || quotient == 0 || quotient / s->quotient <= noise)
        return false;
    move(state, 1 / quotient);
    return true;
}

static bool step(Recurrence *state) {
    if (state->a->definite || (state->may_be_definite && state->breakdowns == 0))
        return plain_step(state);
    return state->preconditioner ? preconditioned_step_on_normal_equations(state)
                                 : step_on_normal_equations(state);
}

static const RecurrenceMethod recurrence = {
    VECTOR_COUNT, sizeof(Scalars), start, resume, step, correction, .longest_reduction = 1e-1,
};

const Method cg_method = {"cg", FOR_KNOWN_ADJOINT, &recurrence_engine, &recurrence};

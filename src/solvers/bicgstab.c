// Van der Vorst's BiCGStab. An iteration applies the operator twice.
#include "solvers/recurrence.h"

#include <math.h>

// The names are van der Vorst's. RESIDUAL holds r, which becomes s in the middle of a step.
enum { SHADOW = OWN_VECTORS, P, V, T, VECTOR_COUNT };

// A small omega makes rho small, and then rounding errors stall the method. So omega is kept from
// shrinking with the angle between s and t (Sleijpen and van der Vorst's remedy). But on a
// spectrum near the positive or negative axis, as that of diffusion, a larger omega only makes the
// residual grow. So if A may be definite, the remedy waits for an omega that is not real or
// that changes its sign.
#define SMALLEST_COSINE 0.7
#define REAL_WITHIN 1e-6

// The coefficients come from overlaps with the shadow residual, and mean nothing once those are
// rounding errors; the enlarged omega then makes the residual grow without bound. This happens soon
// if A has few distinct eigenvalues, as on the free field: the shadow sees only one direction in
// each eigenspace, and the residual that is left consists of rounding errors in the others. So an
// overlap below this many epsilons, relative to that of two random vectors, is a breakdown.
#define SMALLEST_OVERLAP 3000

typedef struct {
    Complex rho, alpha, omega, beta;
    bool needs_remedy, has_broken_down;
    // The last step's updates of x and r are put off, to share one pass over memory with A p.
    bool is_pending;
} Scalars;

// Within a factor of sqrt(2) of |z|, which is enough for thresholds, and much quicker.
static double size_of(Complex z) {
    return fabs(creal(z)) + fabs(cimag(z));
}

static void start(Recurrence *state) {
    const Vector *v = state->vectors;
    Scalars *s = state->scalars;
    // The usual shadow is the first residual. But with a point or a wall source the later residuals
    // are orthogonal to it, and restarts repeat that. So a breakdown is followed by a random
    // shadow.
    if (state->breakdowns == 0) {
        vector_scale(v[SHADOW], 1, v[RESIDUAL]);
    } else {
        vector_set_noise(v[SHADOW], (uint64_t)state->breakdowns);
        vector_scale(v[SHADOW], 1 / sqrt((double)v->space->dimension), v[SHADOW]);
    }
    vector_scale(v[P], 1, v[RESIDUAL]);
    *s = (Scalars){.rho = vector_dot(v[SHADOW], v[RESIDUAL]),
                   .needs_remedy = !state->may_be_definite};
}

static void resume(Recurrence *state, double rescale) {
    const Vector *v = state->vectors;
    Scalars *s = state->scalars;
    const Complex rho = vector_dot(v[SHADOW], v[RESIDUAL]);
    const Complex beta = rescale * s->beta;
    vector_combine(v[P], 3, (Complex[]){1, beta, -beta * s->omega},
                   (Vector[]){v[RESIDUAL], v[P], v[V]});
    s->rho = rho;
    s->is_pending = false;
}

// What x moves along: P or RESIDUAL, or M times it. So M may vary from call to call.
static Vector direction(const Recurrence *state, int vector) {
    return state->preconditioner ? state->preconditioned[vector == P] : state->vectors[vector];
}

// Applies A, or A M, to P or RESIDUAL.
static Products apply(Recurrence *state, Vector out, int in, Fusion fusion) {
    const Vector v = state->vectors[in];
    if (!state->preconditioner)
        return operator_apply_fused(state->a, out, v, fusion);
    if (fusion.update_count > 0)
        vector_combine_fused(fusion.update_count, fusion.updates);
    fusion.update_count = 0;
    operator_apply(state->preconditioner, direction(state, in), v);
    Products products = operator_apply_fused(state->a, out, direction(state, in), fusion);
    if (fusion.with_squares) {
        Complex dots[2];
        vector_dots(dots, 2, (Vector[]){out, v}, v);
        products.in_out = conj(dots[0]);
        products.in_in = creal(dots[1]);
    }
    return products;
}

static Correction correction(const Recurrence *state) {
    const Scalars *s = state->scalars;
    return (Correction){
        s->is_pending ? 3 : 1,
        {1, s->alpha, s->omega},
        {state->vectors[CORRECTION], direction(state, P), direction(state, RESIDUAL)}};
}

// Updates x, r and p, and sets v = A p. Returns sigma, the overlap of v with the shadow.
static Complex apply_to_p(Recurrence *state) {
    const Vector *v = state->vectors;
    Scalars *s = state->scalars;
    const Combination updates[] = {
        {v[CORRECTION], 3, (Complex[]){1, s->alpha, s->omega},
         (Vector[]){v[CORRECTION], direction(state, P), direction(state, RESIDUAL)}},
        {v[RESIDUAL], 2, (Complex[]){1, -s->omega}, (Vector[]){v[RESIDUAL], v[T]}},
        {v[P], 3, (Complex[]){1, s->beta, -s->beta * s->omega},
         (Vector[]){v[RESIDUAL], v[P], v[V]}},
    };
    const Fusion fusion = {.scale = 1,
                           .shadow = &v[SHADOW],
                           .update_count = s->is_pending ? COUNT_OF(updates) : 0,
                           .updates = updates};
    s->is_pending = false;
    return apply(state, v[V], P, fusion).shadow_out;
}

// Sets s = r - alpha v and t = A s.
static Products apply_to_s(Recurrence *state, Complex alpha) {
    const Vector *v = state->vectors;
    const Combination update = {v[RESIDUAL], 2, (Complex[]){1, -alpha},
                                (Vector[]){v[RESIDUAL], v[V]}};
    const Fusion fusion = {.scale = 1,
                           .with_squares = true,
                           .shadow = &v[SHADOW],
                           .update_count = 1,
                           .updates = &update};
    return apply(state, v[T], RESIDUAL, fusion);
}

static bool step(Recurrence *state) {
    const Vector *v = state->vectors;
    Scalars *s = state->scalars;
    const double epsilon = precision_epsilon(v->precision);
    if (!isfinite(size_of(s->beta)) || s->rho == 0 || s->has_broken_down)
        return false;
    const Complex sigma = apply_to_p(state);
    // A tiny sigma is a breakdown. Its scale is rho |A|, and the last omega is about 1 / |A|.
    if (!(size_of(sigma) >
          (s->omega == 0 ? 0 : epsilon * epsilon * size_of(s->rho) / size_of(s->omega))))
        return false;
    s->alpha = s->rho / sigma;
    const Products t = apply_to_s(state, s->alpha);
    s->needs_remedy |= fabs(cimag(t.in_out)) > REAL_WITHIN * fabs(creal(t.in_out)) ||
                       creal(t.in_out) * creal(s->omega) < 0;
    s->omega = t.out_out > 0 ? conj(t.in_out) / t.out_out : 0;
    const double cosine = sqrt(squared_modulus(t.in_out) / (t.in_in * t.out_out));
    if (s->needs_remedy && cosine > 0 && cosine < SMALLEST_COSINE)
        s->omega *= SMALLEST_COSINE / cosine;
    const double square =
        t.in_in - 2 * creal(s->omega * t.in_out) + squared_modulus(s->omega) * t.out_out;
    state->r_norm = isfinite(square) ? sqrt(fmax(square, 0)) : square;
    s->beta = -t.shadow_out / sigma;
    s->rho = -s->omega * t.shadow_out;
    s->has_broken_down = squared_modulus(t.shadow_out / (SMALLEST_OVERLAP * epsilon)) <
                         t.out_out / (double)v->space->dimension;
    s->is_pending = true;
    return true;
}

static const RecurrenceMethod recurrence = {
    VECTOR_COUNT, sizeof(Scalars), start, resume, step, correction, .longest_reduction = 1e-3,
};

const Method bicgstab_method = {"bicgstab", FOR_RIGHT_HALF_PLANE, &recurrence_engine, &recurrence};

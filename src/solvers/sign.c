#include "solvers/sign.h"

#include "base/ranks.h"
#include "linalg/tridiagonal_sign.h"

#include <math.h>

enum { MOST_STEPS = 1 << 18, STEPS_BETWEEN_STOP_CHECKS = 64 };
enum { PREVIOUS, PRESENT, NEXT, LANCZOS_VECTORS };

struct Sign {
    Operator *k;
    InnerIteration iteration;
    Vector *vectors[PRECISION_COUNT];
    int most_steps;
    double *numbers; // alpha, beta and sign(T) e_1
    TridiagonalSign *small_problem;
};

// The vectors are not normalised: the one of step i has the norm beta[i - 1], and the first has 1.
typedef struct {
    Sign *sign;
    Tridiagonal t;
    Vector u[LANCZOS_VECTORS];
} Lanczos;

Sign *sign_create(Operator *k, double radius, Error *error) {
    const Space *space = k->space;
    Sign *sign = owner_create(space->comm, sizeof *sign, error);
    if (!sign)
        return NULL;
    sign->k = k;
    // Rounding makes Lanczos take several times the dimension, where exactly it would end there.
    sign->most_steps = (int)MINIMUM(1000 + 10 * space->dimension, MOST_STEPS);
    sign->numbers = owned_field(sign, 3 * (size_t)sign->most_steps * sizeof(double), error);
    sign->small_problem =
        owner_keep(sign, tridiagonal_sign_create(sign->most_steps, radius, error), error);
    for (Precision precision = SINGLE; precision <= DOUBLE; precision++)
        sign->vectors[precision] = owned_vectors(sign, space, precision, LANCZOS_VECTORS, error);
    return owner_finish(sign, error);
}

InnerIteration *sign_iteration(Sign *sign) {
    return &sign->iteration;
}

static void begin(Lanczos *l, Vector b, double b_norm) {
    for (int i = 0; i < LANCZOS_VECTORS; i++)
        l->u[i] = l->sign->vectors[b.precision][i];
    vector_zero(l->u[PREVIOUS]);
    vector_zero(l->u[PRESENT]);
    vector_scale(vector_like(l->u[PRESENT], b), 1 / b_norm, b);
}

static double norm_at(const Lanczos *l, int step) {
    return step > 0 ? l->t.beta[step - 1] : 1;
}

// next = K v_i - beta_(i-1) v_(i-1). Returns this rank's share of the products. The second pass
// does not need them, but it must round exactly as the first did.
static Products multiply(const Lanczos *l, int step) {
    const Fusion fusion = {.scale = 1 / norm_at(l, step),
                           .add_weight = -norm_at(l, step) / norm_at(l, step - 1),
                           .add = &l->u[PREVIOUS],
                           .with_squares = true};
    return operator_apply_fused_local(l->sign->k, l->u[NEXT], l->u[PRESENT], &fusion);
}

// next -= alpha_i v_i, which then becomes the present vector.
static void advance(Lanczos *l, int step) {
    const Vector spare = l->u[PREVIOUS];
    vector_add(l->u[NEXT], -l->t.alpha[step] / norm_at(l, step), l->u[PRESENT]);
    l->u[PREVIOUS] = l->u[PRESENT];
    l->u[PRESENT] = l->u[NEXT];
    l->u[NEXT] = spare;
}

static void find_next_row(Lanczos *l) {
    const int step = l->t.size++;
    Products p = multiply(l, step);
    sum_over_ranks(l->u->space->comm, (double *)&p, PRODUCT_REALS);
    const double component = creal(p.in_out) / p.in_in;
    l->t.alpha[step] = component * norm_at(l, step);
    advance(l, step);
    // Pythagoras saves a pass and a reduction, unless it cancels.
    const double square = p.out_out - component * creal(p.in_out);
    l->t.beta[step] = square > p.out_out / 4 ? sqrt(square) : vector_norm(l->u[PRESENT]);
}

static bool is_stopped(const Lanczos *l, int step) {
    return step % STEPS_BETWEEN_STOP_CHECKS == 0 && must_abandon(l->sign->iteration.stop);
}

// The first pass. With the polynomials of v_i = p_i(K) v_0, the residual of the unshifted system
// after i steps is 1 / |p_i(0)|. False after a stop or a failure.
static bool find_tridiagonal(Lanczos *l, double tolerance) {
    double p = 1;
    double p_before = 0;
    for (int step = 0; step < l->sign->most_steps; step++) {
        if (is_stopped(l, step))
            return false;
        find_next_row(l);
        const double beta_p = -l->t.alpha[step] * p - norm_at(l, step) * p_before;
        if (l->t.beta[step] <= tolerance * fabs(beta_p))
            return true;
        p_before = p;
        p = beta_p / l->t.beta[step];
    }
    l->sign->iteration.has_failed[l->u->precision] = true;
    return false;
}

// The second pass: out = scale * V y. False after a stop.
static bool combine_basis(Lanczos *l, Vector out, double scale, const double *y) {
    vector_zero(out);
    for (int step = 0; !is_stopped(l, step); step++) {
        vector_add(out, y[step] / norm_at(l, step), l->u[PRESENT]);
        if (step + 1 == l->t.size) {
            vector_scale(out, scale, out);
            return true;
        }
        multiply(l, step);
        advance(l, step);
    }
    return false;
}

static bool apply_if_possible(Sign *sign, Vector out, Vector in, double norm) {
    bool *has_failed = &sign->iteration.has_failed[in.precision];
    const double epsilon = precision_epsilon(in.precision);
    Lanczos l = {sign, .t = {0, sign->numbers, sign->numbers + sign->most_steps}};
    double *y = l.t.beta + sign->most_steps;
    if (*has_failed || !isnormal(norm))
        return false;
    begin(&l, in, norm);
    if (!find_tridiagonal(&l, 4 * epsilon))
        return false;
    *has_failed = !tridiagonal_sign(sign->small_problem, l.t, epsilon, y);
    begin(&l, in, norm);
    return !*has_failed && combine_basis(&l, out, norm, y);
}

// The norm of v, also where the squares of its entries underflow or overflow.
static double careful_norm(const Sign *sign, Vector v) {
    const double range = v.precision == SINGLE ? 0x1p50 : 0x1p400;
    const double norm = vector_norm(v);
    if (norm > 1 / range && norm < range)
        return norm;
    const double scale = pow(range, norm < 1 ? 1.5 : -1.5);
    const Vector scaled = vector_like(*sign->vectors[v.precision], v);
    vector_scale(scaled, scale, v);
    return vector_norm(scaled) / scale;
}

void sign_apply(Sign *sign, Vector out, Vector in) {
    const double norm = careful_norm(sign, in);
    if (norm == 0)
        vector_zero(out);
    else if (!apply_if_possible(sign, out, in, norm))
        vector_scale(out, NAN, out);
}

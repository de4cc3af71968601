// Paige and Saunders' MINRES for a Hermitian operator: Lanczos, with the least-squares problem
// solved by Givens rotations as it grows.
//
// With a Hermitian positive definite preconditioner M, Lanczos runs on A M in the inner product
// v^H M w, and x moves along the M v. It is then r^H M r that is least. The solver needs |r|
// itself, which follows from r = phi u, where each step's rotation turns u into -sine u + cosine
// v_next.
#include "solvers/gram_schmidt.h"
#include "solvers/lanczos.h"
#include "solvers/recurrence.h"

#include <math.h>

enum {
    LANCZOS_VECTORS = OWN_VECTORS,
    DIRECTIONS = LANCZOS_VECTORS + 3,
    VECTOR_COUNT = DIRECTIONS + 2
};

// Among `preconditioned`: M times the last two Lanczos vectors, and u.
enum { M_V, U = M_V + 2 };

typedef struct {
    double cosine, sine;
} Rotation;

typedef struct {
    int64_t k;
    double beta;
    Rotation last, before_last;
    double phi;    // the rotated right-hand side's last entry; without M, +- the residual's norm
    double a_norm; // an estimate from below
} Scalars;

// Scales v so that v^H M v = 1, and sets m_v = M v. Returns the norm that v had, or 0 if that is
// not real or is rounding noise beside `size`.
static double normalize(Operator *m, Vector m_v, Vector v, double size) {
    operator_apply(m, m_v, v);
    const double square = creal(vector_dot(v, m_v));
    if (square <= 0 || is_noise(v.precision, sqrt(square), size))
        return 0;
    vector_scale(v, 1 / sqrt(square), v);
    vector_scale(m_v, 1 / sqrt(square), m_v);
    return sqrt(square);
}

static void start(Recurrence *state) {
    const Vector *v = state->vectors;
    vector_scale(v[LANCZOS_VECTORS], 1, v[RESIDUAL]);
    vector_zero(v[DIRECTIONS]);
    vector_zero(v[DIRECTIONS + 1]);
    Scalars *s = state->scalars;
    *s = (Scalars){.last = {1, 0},
                   .before_last = {1, 0},
                   .phi = 1,
                   .a_norm = state->breakdowns > 0 ? s->a_norm : 0};
    if (state->preconditioner) {
        s->phi =
            normalize(state->preconditioner, state->preconditioned[M_V], v[LANCZOS_VECTORS], 0);
        vector_scale(state->preconditioned[U], 1, v[LANCZOS_VECTORS]);
    }
}

// Of the residual, MINRES keeps only the size and at most the direction.
static void resume(Recurrence *state, double rescale) {
    ((Scalars *)state->scalars)->phi *= rescale;
}

static Vector lanczos_vector(const Recurrence *state, int64_t k) {
    return state->vectors[LANCZOS_VECTORS + k % 3];
}

// M times that vector, or the vector itself.
static Vector preconditioned(const Recurrence *state, int64_t k) {
    return state->preconditioner ? state->preconditioned[M_V + k % 2] : lanczos_vector(state, k);
}

static LanczosColumn next_column(const Recurrence *state, int64_t k, double beta) {
    const Vector next = lanczos_vector(state, k + 1);
    const Vector current = lanczos_vector(state, k);
    const Vector before = lanczos_vector(state, k + 2);
    if (!state->preconditioner)
        return lanczos_step(state->a, next, current, k > 0 ? &before : NULL, beta);
    const Fusion fusion = {
        .scale = 1, .add_weight = -beta, .add = k > 0 ? &before : NULL, .with_squares = true};
    const double alpha =
        creal(operator_apply_fused(state->a, next, preconditioned(state, k), fusion).in_out);
    vector_add(next, -alpha, current);
    return (LanczosColumn){alpha, normalize(state->preconditioner, preconditioned(state, k + 1),
                                            next, hypot(alpha, beta))};
}

// If A is singular and b is not in its range, r tends to a null vector. Once it is one, x has the
// least residual, and further steps would only blow it up with rounding errors. The arguments are
// |A r| / |r| and r^H A r / |r|^2. The second keeps a small eigenvalue from passing for 0. Single
// precision gets no wider bound, since the low modes near the critical mass would fall within it.
static bool is_null_vector(double image, double quotient, double a_norm) {
    const double noise = 100 * precision_epsilon(DOUBLE);
    return image <= sqrt(noise) * a_norm && fabs(quotient) <= noise * a_norm;
}

static bool step(Recurrence *state) {
    const Vector *v = state->vectors;
    Scalars *s = state->scalars;
    if (s->k > 0 ? s->beta == 0 : s->phi == 0)
        return false;
    const LanczosColumn t = next_column(state, s->k, s->beta);
    // The new column of T after the two rotations before.
    const double epsilon = s->before_last.sine * s->beta;
    const double turned = s->before_last.cosine * s->beta;
    const double delta = s->last.cosine * turned + s->last.sine * t.alpha;
    const double diagonal = s->last.cosine * t.alpha - s->last.sine * turned;
    const double gamma = hypot(diagonal, t.beta);
    s->a_norm = fmax(s->a_norm, hypot(t.alpha, t.beta));
    if (gamma <= 16 * precision_epsilon(v->precision) * hypot(t.alpha, s->beta) ||
        is_null_vector(hypot(diagonal, s->last.cosine * t.beta), s->last.cosine * diagonal,
                       s->a_norm))
        return false;
    s->before_last = s->last;
    s->last = (Rotation){diagonal / gamma, t.beta / gamma};

    const Vector newest = v[DIRECTIONS + s->k % 2];
    const Combination updates[] = {
        {newest, 3, (Complex[]){-epsilon / gamma, -delta / gamma, 1 / gamma},
         (Vector[]){newest, v[DIRECTIONS + (s->k + 1) % 2], preconditioned(state, s->k)}},
        {v[CORRECTION], 2, (Complex[]){1, s->last.cosine * s->phi},
         (Vector[]){v[CORRECTION], newest}},
    };
    vector_combine_fused(COUNT_OF(updates), updates);
    s->phi *= -s->last.sine;
    s->beta = t.beta;
    s->k++;
    state->r_norm = fabs(s->phi);
    if (state->preconditioner) {
        const Vector u = state->preconditioned[U];
        vector_combine(u, 2, (Complex[]){-s->last.sine, s->last.cosine},
                       (Vector[]){u, lanczos_vector(state, s->k)});
        state->r_norm *= vector_norm(u);
    }
    return true;
}

static const RecurrenceMethod recurrence = {
    VECTOR_COUNT, sizeof(Scalars), start, resume, step, .longest_reduction = 1e-1,
};

const Method minres_method = {"minres", FOR_HERMITIAN, &recurrence_engine, &recurrence};

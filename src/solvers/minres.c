// Paige and Saunders' MINRES for a Hermitian operator: Lanczos, with the least-squares problem
// solved by Givens rotations as it grows.
#include "solvers/lanczos.h"
#include "solvers/recurrence.h"

#include <math.h>

enum {
    LANCZOS_VECTORS = OWN_VECTORS,
    DIRECTIONS = LANCZOS_VECTORS + 3,
    VECTOR_COUNT = DIRECTIONS + 2
};

typedef struct {
    double cosine, sine;
} Rotation;

typedef struct {
    int64_t k;
    double beta;
    Rotation last, before_last;
    double phi; // the rotated right-hand side's last entry: +- the residual's norm
} Scalars;

static void start(Recurrence *state) {
    const Vector *v = state->vectors;
    vector_scale(v[LANCZOS_VECTORS], 1, v[RESIDUAL]);
    vector_zero(v[DIRECTIONS]);
    vector_zero(v[DIRECTIONS + 1]);
    *(Scalars *)state->scalars = (Scalars){.last = {1, 0}, .before_last = {1, 0}, .phi = 1};
}

// MINRES keeps no residual vector, so only the norm needs rescaling.
static void resume(Recurrence *state, double rescale) {
    ((Scalars *)state->scalars)->phi *= rescale;
}

static bool step(Recurrence *state) {
    const Vector *v = state->vectors;
    Scalars *s = state->scalars;
    if (s->k > 0 && s->beta == 0)
        return false;
    const Vector *lanczos = v + LANCZOS_VECTORS;
    const Vector current = lanczos[s->k % 3];
    const LanczosColumn t = lanczos_step(state->a, lanczos[(s->k + 1) % 3], current,
                                         s->k > 0 ? &lanczos[(s->k + 2) % 3] : NULL, s->beta);
    // The new column of T after the two rotations before.
    const double epsilon = s->before_last.sine * s->beta;
    const double turned = s->before_last.cosine * s->beta;
    const double delta = s->last.cosine * turned + s->last.sine * t.alpha;
    const double diagonal = s->last.cosine * t.alpha - s->last.sine * turned;
    const double gamma = hypot(diagonal, t.beta);
    if (gamma <= 16 * precision_epsilon(v->precision) * hypot(t.alpha, s->beta))
        return false;
    s->before_last = s->last;
    s->last = (Rotation){diagonal / gamma, t.beta / gamma};

    const Vector newest = v[DIRECTIONS + s->k % 2];
    const Combination updates[] = {
        {newest, 3, (Complex[]){-epsilon / gamma, -delta / gamma, 1 / gamma},
         (Vector[]){newest, v[DIRECTIONS + (s->k + 1) % 2], current}},
        {v[CORRECTION], 2, (Complex[]){1, s->last.cosine * s->phi},
         (Vector[]){v[CORRECTION], newest}},
    };
    vector_combine_fused(COUNT_OF(updates), updates);
    s->phi *= -s->last.sine;
    s->beta = t.beta;
    s->k++;
    state->r_norm = fabs(s->phi);
    return true;
}

static const RecurrenceMethod recurrence = {
    VECTOR_COUNT, sizeof(Scalars), start, resume, step, .longest_reduction = 1e-1,
};

const Method minres_method = {"minres", FOR_HERMITIAN, &recurrence_engine, &recurrence};

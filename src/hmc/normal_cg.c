#include "hmc/normal_cg.h"

#include <math.h>

enum { RESIDUAL, NEXT_RESIDUAL, DIRECTION, IMAGE, CORRECTION, WORK_COUNT };
enum { SINGLE_ITERATIONS = 20000 };

// Single precision is trusted to lower the residual by this factor before it is recomputed.
#define RELIABLE_REDUCTION 1e-3

bool normal_cg_start(NormalCg *cg, void *owner, Operator *k, Operator *k_adjoint,
                     int64_t max_iterations, Error *error) {
    *cg = (NormalCg){k, k_adjoint, max_iterations, .single_iterations = SINGLE_ITERATIONS};
    for (Precision precision = SINGLE; precision <= DOUBLE; precision++)
        cg->work[precision] = owned_vectors(owner, k->space, precision, WORK_COUNT, error);
    return !error->failed;
}

void normal_cg_reset(NormalCg *cg, StopPoll stop) {
    cg->stop = stop;
    cg->has_met_limit = false;
    cg->applications = 0;
    cg->inverse_ritz_sum = 0;
}

typedef struct {
    NormalCg *cg;
    double shift;
    Vector x, r, next_r, p, image;
    double square, previous_square; // of r
    int64_t iterations;
    // p and x are polynomials of the operator, applied to b. These are their values at 0, and that
    // of x is the sum of the inverse Ritz values.
    double p_at_0, x_at_0;
} Iteration;

// Starts a new Krylov space from the residual r, whose squared norm is given.
static void begin(Iteration *it, Precision precision, Vector r, double square) {
    const Vector *work = it->cg->work[precision];
    *it = (Iteration){it->cg,
                      it->shift,
                      work[CORRECTION],
                      work[RESIDUAL],
                      work[NEXT_RESIDUAL],
                      work[DIRECTION],
                      work[IMAGE],
                      square,
                      INFINITY,
                      .iterations = it->iterations};
    vector_scale(it->r, 1, r);
    vector_zero(it->p);
    vector_zero(it->x);
}

// Each of the two products makes the updates before it and the sums after it in the same pass.
static void step(Iteration *it) {
    NormalCg *cg = it->cg;
    const double beta = it->square / it->previous_square;
    const Combination turn = {it->p, 2, (Complex[]){1, beta}, (Vector[]){it->r, it->p}};
    const Products first = operator_apply_fused(
        cg->k_adjoint, it->image, it->p,
        (Fusion){.scale = 1, .with_squares = true, .update_count = 1, .updates = &turn});
    const double alpha = it->square / (first.out_out + it->shift * first.in_in);
    const Combination updates[] = {
        {it->x, 2, (Complex[]){1, alpha}, (Vector[]){it->x, it->p}},
        {it->r, 2, (Complex[]){1, -alpha * it->shift}, (Vector[]){it->r, it->p}}};
    const Products second = operator_apply_fused(cg->k, it->next_r, it->image,
                                                 (Fusion){.scale = -alpha,
                                                          .add_weight = 1,
                                                          .add = &it->r,
                                                          .with_squares = true,
                                                          .update_count = it->shift > 0 ? 2 : 1,
                                                          .updates = updates});
    const Vector r = it->next_r;
    it->next_r = it->r;
    it->r = r;
    it->p_at_0 = 1 + beta * it->p_at_0;
    it->x_at_0 += alpha * it->p_at_0;
    it->previous_square = it->square;
    it->square = second.out_out;
    cg->applications += 2;
    cg->inverse_ritz_sum = MAXIMUM(it->x_at_0, cg->inverse_ritz_sum);
}

typedef enum { REACHED, NEEDS_DOUBLE, FAILED } Outcome;

static Outcome iterate_until(Iteration *it, double square) {
    NormalCg *cg = it->cg;
    const bool is_single = it->x.precision == SINGLE;
    for (; it->square > square; it->iterations++) {
        cg->has_met_limit |= it->iterations >= cg->max_iterations;
        if (stop_poll(&cg->stop) || it->iterations >= cg->max_iterations)
            return FAILED;
        if (is_single && it->iterations >= cg->single_iterations)
            return NEEDS_DOUBLE;
        step(it);
    }
    return isfinite(it->square) ? REACHED : is_single ? NEEDS_DOUBLE : FAILED;
}

bool normal_cg_solve_roughly(NormalCg *cg, Vector x, Vector b, double shift, double tolerance) {
    const double square = creal(vector_dot(b, b));
    Iteration it = {cg, .shift = shift};
    Outcome outcome = NEEDS_DOUBLE;
    for (Precision precision = SINGLE; outcome == NEEDS_DOUBLE; precision = DOUBLE) {
        begin(&it, precision, b, square);
        outcome = iterate_until(&it, square * tolerance * tolerance);
    }
    vector_scale(x, 1, it.x);
    return outcome == REACHED;
}

// Returns |r|^2.
static double find_residual(const Iteration *it, Vector r, Vector b, Vector x) {
    const Vector *work = it->cg->work[DOUBLE];
    vector_combine(work[CORRECTION], 2, (Complex[]){1, -it->shift}, (Vector[]){b, x});
    operator_apply(it->cg->k_adjoint, work[IMAGE], x);
    it->cg->applications += 2;
    return pow(operator_residual(it->cg->k, r, work[CORRECTION], work[IMAGE]), 2);
}

// Whenever the residual has fallen far enough it is replaced by the true one, and the iteration
// goes on in the same direction. If the two differ by much, single precision does not suffice.
bool normal_cg_solve(NormalCg *cg, Vector x, Vector b, double shift, double tolerance,
                     double *form) {
    const Vector r = cg->work[DOUBLE][RESIDUAL];
    Iteration it = {cg, .shift = shift};
    vector_zero(x);
    vector_scale(r, 1, b);
    begin(&it, SINGLE, r, creal(vector_dot(b, b)));
    const double goal = it.square * tolerance * tolerance;
    while (!(it.square <= goal)) {
        const bool is_double = it.x.precision == DOUBLE;
        const double interim = it.square * RELIABLE_REDUCTION * RELIABLE_REDUCTION;
        const Outcome outcome = iterate_until(&it, is_double ? goal : fmax(goal, interim));
        if (outcome == FAILED)
            return false;
        if (outcome == NEEDS_DOUBLE) {
            begin(&it, DOUBLE, r, creal(vector_dot(r, r)));
            continue;
        }
        vector_accumulate(x, 1, it.x);
        const double square = find_residual(&it, r, b, x);
        if (is_double)
            break; // rounding allows no smaller residual than this
        if (square > 4 * it.square && square > goal) {
            begin(&it, DOUBLE, r, square);
        } else {
            vector_scale(it.r, 1, r);
            vector_zero(it.x);
            it.square = square;
        }
    }
    if (form)
        *form = creal(vector_dot(b, x) + vector_dot(x, r));
    return true;
}

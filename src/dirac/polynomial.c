#include "dirac/polynomial.h"

#include "dirac/sweeps.h"

enum { RESIDUAL, CORRECTION, OTHER_ITERATE, WORK_COUNT };

struct Polynomial {
    Schur *schur;
    Sweeps *sweeps; // or NULL
    Vector *work;
};

Polynomial *polynomial_create(Schur *schur, Precision precision, Error *error) {
    Polynomial *polynomial = owner_create(schur->space->comm, sizeof *polynomial, error);
    if (!polynomial)
        return NULL;
    polynomial->schur = schur;
    if (precision == SINGLE &&
        schur->space == schur->even_odd->space(schur->dirac->lattice, IN_ROWS) &&
        sweeps_suit(schur->dirac))
        polynomial->sweeps = owner_adopt(polynomial, sweeps_create(schur->dirac, error), error);
    const int count = polynomial->sweeps ? OTHER_ITERATE : WORK_COUNT;
    polynomial->work =
        owner_keep(polynomial, vectors_create_unset(schur->space, precision, count, error), error);
    return owner_finish(polynomial, error);
}

// Horner's rule, with each weight relative to the one before it.
static void sweep_one_by_one(const Polynomial *polynomial, Vector out, Vector in, int terms,
                             const double *weights) {
    const Vector iterates[2] = {out, polynomial->work[OTHER_ITERATE]};
    vector_zero(iterates[terms % 2]);
    for (int i = terms - 1; i >= 0; i--) {
        const Vector next = iterates[i % 2];
        polynomial->schur->even_odd->gauss_seidel(polynomial->schur, next, iterates[1 - i % 2], in);
        const double ratio = i > 0 ? weights[i] / weights[i - 1] : weights[0];
        if (ratio != 1)
            vector_scale(next, ratio, next);
    }
}

static double staggered_weight(double mass, int j, int terms) {
    const double theta = asinh(fabs(mass) / 2);
    return copysign(exp(-(2 * j + 1) * theta) * expm1(-2 * (2 * (terms - j) - 1) * theta), mass) /
           (1 + exp(-4 * terms * theta));
}

void polynomial_apply(const Polynomial *polynomial, Vector out, Vector in, int terms,
                      Weighting weighting) {
    const bool is_staggered = polynomial->schur->even_odd->is_definite;
    double weights[MOST_TERMS] = {0};
    for (int i = 0; i < terms; i++)
        weights[i] = is_staggered ? staggered_weight(polynomial->schur->dirac->mass, i, terms)
                     : weighting == LAST_ITERATE ? 1
                                                 : 1 - i * (i + 1.0) / (terms * (terms + 1.0));
    if (polynomial->sweeps)
        sweeps_apply(polynomial->sweeps, out, in, terms, weights);
    else
        sweep_one_by_one(polynomial, out, in, terms, weights);
    schur_operator(polynomial->schur, FORM_D)->blocks_applied += 4 * (int64_t)(terms - 1);
}

void polynomial_improve(const Polynomial *polynomial, Vector x, Vector b, int terms,
                        Weighting weighting) {
    const Vector *work = polynomial->work;
    operator_apply_fused_local(schur_operator(polynomial->schur, FORM_D), work[RESIDUAL], x,
                               &(Fusion){.scale = -1, .add_weight = 1, .add = &b});
    polynomial_apply(polynomial, work[CORRECTION], work[RESIDUAL], terms, weighting);
    vector_add(x, 1, work[CORRECTION]);
}

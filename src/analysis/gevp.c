#include "analysis/gevp.h"

#include <lapacke.h>
#include <math.h>

// A combination counts if its C(t0) is so many errors above zero, and above this share of the
// operators' own, where rounding would take over.
#define CLEAR_NORM 5
#define ROUNDING 1e-9

static double value_of(const CorrelatorMatrix *c, const Combination *u, const Combination *v,
                       int t) {
    double sum = 0;
    for (int a = 0; a < c->size; a++)
        for (int b = 0; b < c->size; b++)
            sum += u->of[a] * v->of[b] * c->pairs[pair_of(a, b)].at[t].value;
    return sum;
}

void gevp_element(const CorrelatorMatrix *c, const Combination *u, const Combination *v, int t,
                  Estimate *element) {
    estimate_clear(element, c->pairs->at->count);
    for (int a = 0; a < c->size; a++)
        for (int b = 0; b <= a; b++)
            estimate_add(element, u->of[a] * v->of[b] + (a == b ? 0 : u->of[b] * v->of[a]),
                         &c->pairs[pair_of(a, b)].at[t]);
}

// Diagonalises C(t) between the vectors of a basis. The eigenvalues fall.
static Eigenvectors diagonalise(const CorrelatorMatrix *c, const Eigenvectors *basis, int t) {
    const int n = basis->count;
    double matrix[MOST_OPERATORS][MOST_OPERATORS];
    double values[MOST_OPERATORS];
    double work[3 * MOST_OPERATORS];
    bool is_finite = true;
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++) {
            matrix[i][j] = value_of(c, &basis->vectors[i], &basis->vectors[j], t);
            is_finite &= isfinite(matrix[i][j]) != 0;
        }
    Eigenvectors found = {0};
    if (!is_finite || LAPACKE_dsyev_work(LAPACK_COL_MAJOR, 'V', 'U', n, *matrix, MOST_OPERATORS,
                                         values, work, 3 * MOST_OPERATORS) != 0)
        return found;
    for (; found.count < n; found.count++)
        for (int j = 0; j < n; j++)
            for (int a = 0; a < c->size; a++)
                found.vectors[found.count].of[a] +=
                    matrix[n - 1 - found.count][j] * basis->vectors[j].of[a];
    return found;
}

// Keeps the vectors whose C(t) is clearly above `least`, and scales them until it is 1.
static Eigenvectors normalise(const CorrelatorMatrix *c, const Eigenvectors *basis, int t,
                              double least, Estimate *norm) {
    Eigenvectors kept = {0};
    for (const Combination *v = basis->vectors; v < basis->vectors + basis->count; v++) {
        gevp_element(c, v, v, t, norm);
        if (!(norm->value > least) || !is_clearly_positive(norm, CLEAR_NORM))
            continue;
        for (int a = 0; a < c->size; a++)
            kept.vectors[kept.count].of[a] = v->of[a] / sqrt(norm->value);
        kept.count++;
    }
    return kept;
}

// In a basis where C(t0) is the identity, the problem is the plain one of C(t0 + 1).
Eigenvectors gevp_solve(const CorrelatorMatrix *c, int t0, Estimate *work) {
    Eigenvectors v = {.count = t0 < correlator_last_time(c->pairs) ? c->size : 0};
    for (int a = 0; a < v.count; a++)
        v.vectors[a].of[a] = 1;
    v = normalise(c, &v, t0, 0, work);
    v = diagonalise(c, &v, t0);
    v = normalise(c, &v, t0, ROUNDING, work);
    v = diagonalise(c, &v, t0 + 1);
    if (v.count == 0)
        v.vectors->of[0] = 1;
    return v;
}

// u^T C u is stationary in the weight of v_0, so that weight adds nothing to the deviations.
void gevp_project(const CorrelatorMatrix *c, const Eigenvectors *v, int level,
                  Correlator *projected) {
    const Combination *ground = v->vectors;
    projected->is_difference = c->pairs->is_difference;
    for (int t = 0; t <= correlator_last_time(projected); t++) {
        Combination u = v->vectors[level];
        const double weight =
            level == 0 ? 0 : value_of(c, ground, &u, t) / value_of(c, ground, ground, t);
        for (int a = 0; a < c->size; a++)
            u.of[a] -= weight * ground->of[a];
        gevp_element(c, &u, &u, t, &projected->at[t]);
    }
}

// The generalised eigenvalue problem of a matrix of correlators,
//
//   C(t0 + 1) v = lambda C(t0) v.
//
// The vector v_0 of the largest lambda combines the operators into one that creates the ground
// state and little else. Its correlator v_0^T C(t) v_0 is a sum over the same states whatever v_0
// is, so the noise of v_0 does not move the energy. The next vector v_1 still creates a little of
// the ground state, which would take over at late times. So at each time that part is taken out:
//
//   u = v_1 - v_0 (v_0^T C(t) v_1) / (v_0^T C(t) v_0).
//
// u^T C(t) u is a determinant over the ground state's correlator, and falls with the second energy.
#ifndef SCHWINGER_ANALYSIS_GEVP_H
#define SCHWINGER_ANALYSIS_GEVP_H

#include "analysis/correlator.h"

enum { MOST_OPERATORS = 4, MOST_PAIRS = MOST_OPERATORS * (MOST_OPERATORS + 1) / 2 };

// It is symmetric, and is stored as (0, 0), (1, 0), (1, 1), (2, 0) and so on.
typedef struct {
    int size;
    Correlator pairs[MOST_PAIRS];
} CorrelatorMatrix;

static inline int pair_of(int a, int b) {
    return a < b ? pair_of(b, a) : a * (a + 1) / 2 + b;
}

typedef struct {
    double of[MOST_OPERATORS];
} Combination;

// u^T C(t) v, for fixed vectors.
void gevp_element(const CorrelatorMatrix *c, const Combination *u, const Combination *v, int t,
                  Estimate *element);

typedef struct {
    int count; // of the combinations whose C(t0) stands out from the noise
    Combination vectors[MOST_OPERATORS]; // from the ground state up; operator 0 if there is none
} Eigenvectors;

// `work` is one more estimate.
Eigenvectors gevp_solve(const CorrelatorMatrix *c, int t0, Estimate *work);

// The correlator of the level 0 or 1.
void gevp_project(const CorrelatorMatrix *c, const Eigenvectors *v, int level,
                  Correlator *projected);

#endif

// The fit of a quantity to a double series, y = sum of c_ij u^i v^j, where u grows with the
// quark mass and v with the lattice spacing. Both are scaled so that the series should converge
// up to 1.
//
// A few points cannot fix all the terms, and leaving the higher ones out would hide their effect.
// So only c_00, c_10 and c_01 are free. Each higher coefficient has a Gaussian prior around 0, as
// wide as the slope in its direction is large (Lepage and others, hep-lat/0110175). The
// part of a value's error that comes from these priors is its systematic error. Where the points
// demand it, the priors are widened or the points are given more scatter than their errors say.
// Both are chosen by the evidence, which is the probability of the points in that model.
#ifndef SCHWINGER_ANALYSIS_EXPANSION_H
#define SCHWINGER_ANALYSIS_EXPANSION_H

#include "analysis/noisy.h"

#include <stdint.h>

enum { POWERS_OF_U = 5, POWERS_OF_V = 3, MOST_EXPANSION_TERMS = POWERS_OF_U * POWERS_OF_V };

typedef struct {
    Noisy y, u;
    double v;
    uint64_t ensemble; // Points with the same v and ensemble share their noise.
} ExpansionPoint;

typedef struct {
    int powers_of_u, terms; // c_ij is the term i + j powers_of_u.
    double coefficients[MOST_EXPANSION_TERMS];
    double widths[MOST_EXPANSION_TERMS]; // of their priors; infinite for a free one
    double factor[MOST_EXPANSION_TERMS * MOST_EXPANSION_TERMS]; // of their inverse covariance
    double chi2_per_dof; // with the priors, and before any scatter is added; NaN without freedom
} Expansion;

typedef struct {
    double value, error;
    double systematic; // The error includes it.
} Extrapolated;

// If all u are 0, or all v are the same, the series has no powers of them. `has_slope` says that
// points at one v differ in u by design. Without it c_10 needs a prior too. False if the points do
// not fix the free coefficients.
bool expansion_fit(Expansion *fit, const ExpansionPoint *points, int count, bool has_slope,
                   Error *error);
Extrapolated expansion_at(const Expansion *fit, double u, double v);

#endif

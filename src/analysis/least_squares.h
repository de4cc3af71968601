// Least-squares fits of a polynomial to estimates that come from the same configurations.
#ifndef SCHWINGER_ANALYSIS_LEAST_SQUARES_H
#define SCHWINGER_ANALYSIS_LEAST_SQUARES_H

#include "analysis/statistics.h"
#include "base/error.h"

enum { MOST_TERMS = 3 };

typedef struct {
    int count;
    double *x;
    Estimate *y; // all with the same number of deviations
} Points;

// The caller sets the first two members. The fit's result is the polynomial's value at x = 0, or
// the x at which it rises through zero.
typedef struct {
    int terms; // 1 for a constant, 2 for a line, and 3 for a parabola
    bool seeks_root;
    double result, error;
    double origin, coefficients[MOST_TERMS], errors[MOST_TERMS]; // of the powers of x - origin
    double chi2_per_dof; // NaN unless there are more points than terms, and all have errors
} Fit;

double fit_at(const Fit *fit, double x);

// All points count alike. They are correlated, so chi^2 is divided by its expected value in place
// of the number of degrees of freedom (Bruno and Sommer, Comput. Phys. Commun. 285, 108643).
// `estimate` is set to the result. False if there is none.
bool fit_unweighted(Fit *fit, Points points, Estimate *estimate, Error *error);

// The same with the inverse of the points' covariance matrix as the weight. Also false if there are
// too few configurations to know that matrix.
bool fit_correlated(Fit *fit, Points points, Estimate *estimate, Error *error);

#endif

// Least-squares fits of a model to estimates that come from the same configurations.
#ifndef SCHWINGER_ANALYSIS_LEAST_SQUARES_H
#define SCHWINGER_ANALYSIS_LEAST_SQUARES_H

#include "analysis/statistics.h"
#include "base/error.h"

enum { MOST_PARAMETERS = 3 };

typedef struct {
    int count;
    double *x;
    Estimate *y; // all with the same number of deviations
} Points;

// Returns the model's value at x, and sets its derivatives by the parameters.
typedef double Model(double x, const double *parameters, double *derivatives);

// slope (x - root) + curvature (x - root)^2. A fit of two parameters leaves the curvature at 0.
Model root_model;
enum { ROOT, SLOPE, CURVATURE };

typedef struct {
    Model *model;
    int parameter_count;
    double parameters[MOST_PARAMETERS]; // a first guess, and then the best values
    double errors[MOST_PARAMETERS];
    double chi2_per_dof; // NaN unless there are more points than parameters, and all have errors
} Fit;

// All points count alike. They are correlated, so chi^2 is divided by its expected value in place
// of the number of degrees of freedom (Bruno and Sommer, Comput. Phys. Commun. 285, 108643).
// `estimate` is set to the first parameter. False if no best fit is found.
bool fit_unweighted(Fit *fit, Points points, Estimate *estimate, Error *error);

// The same with the inverse of the points' covariance matrix as the weight. Also false if there are
// too few configurations to know that matrix.
bool fit_correlated(Fit *fit, Points points, Estimate *estimate, Error *error);

#endif

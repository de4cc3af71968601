// Masses from mean correlators, and the models that are fitted. The Functions take a Window as
// their context.
#ifndef SCHWINGER_ANALYSIS_FITS_H
#define SCHWINGER_ANALYSIS_FITS_H

#include "analysis/least_squares.h"

typedef struct {
    int ny;
    int first, last; // times, both included
} Window;

// The m and the A of an unweighted fit of log(A cosh(m (t - ny / 2))) to log C(t). On two times m
// is the effective mass. NaN if C is not positive there, or does not fall towards the middle.
Function cosh_mass, cosh_amplitude;

// The mean over the window of -(C_A(t + 1) - C_A(t - 1)) / (4 C(t)), where C_A follows C.
Function pcac_mass;

// log(A cosh(m x)), with the parameters m and log A.
Model log_cosh_model;
Model constant_model;
// slope (x - root) + curvature (x - root)^2. A fit of two parameters leaves the curvature at 0.
Model root_model;
enum { ROOT, SLOPE, CURVATURE };

#endif

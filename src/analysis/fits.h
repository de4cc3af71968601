// Masses from mean correlators. The Functions take a Window as their context.
#ifndef SCHWINGER_ANALYSIS_FITS_H
#define SCHWINGER_ANALYSIS_FITS_H

#include "analysis/statistics.h"

typedef struct {
    int ny;
    int first, last; // times, both included
} Window;

// The m and the A of an unweighted fit of log(A cosh(m (t - ny / 2))) to log C(t). On two times m
// is the effective mass. NaN if C is not positive there, or does not fall towards the middle.
Function cosh_mass, cosh_amplitude;

// The mean over the window of -(C_A(t + 1) - C_A(t - 1)) / (4 C(t)), where C_A follows C.
Function pcac_mass;

// Sets `root` to where the unweighted straight line through the points (x_i, y_i) meets y = 0, and
// returns the slope. The y_i come from the same configurations, and `root` has room for as many
// deviations.
double line_root(Estimate *root, int count, const double *x, const Estimate *y);

#endif

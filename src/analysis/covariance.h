// The covariance matrix C of estimates from the same configurations, as its Cholesky factor L with
// C = L L^T. Matrices are stored row after row, and only their lower triangles are used.
#ifndef SCHWINGER_ANALYSIS_COVARIANCE_H
#define SCHWINGER_ANALYSIS_COVARIANCE_H

#include "analysis/statistics.h"

// The correlations are those within a configuration, and the errors allow for autocorrelation.
// Returns the number of independent configurations, by the slowest of the n estimates.
double find_covariance(size_t n, const Estimate *y, double *covariance);

// Replaces a by L. False if a is singular.
bool cholesky_factor(size_t n, double *a);
// x = L^-1 x and x = L^-T x, where the entries of x lie `stride` apart.
void solve_lower(size_t n, const double *l, double *x, size_t stride);
void solve_upper(size_t n, const double *l, double *x, size_t stride);

double dot(size_t n, const double *a, const double *b);

#endif

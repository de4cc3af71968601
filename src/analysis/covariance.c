#include "analysis/covariance.h"

#include <cblas.h>
#include <lapacke.h>
#include <math.h>

// A matrix counts as singular if the other rows account for all but this share of a diagonal entry.
#define SMALLEST_PIVOT 1e-12

double dot(size_t n, const double *a, const double *b) {
    return cblas_ddot((int)n, a, 1, b, 1);
}

double find_covariance(size_t n, const Estimate *y, double *covariance) {
    double tau = 0.5;
    for (size_t i = 0; i < n; i++)
        for (size_t j = 0; j <= i; j++)
            covariance[i * n + j] = dot(y->count, y[i].deviations, y[j].deviations);
    for (size_t i = 0; i < n; i++) {
        const Uncertainty u = estimate_uncertainty(&y[i]);
        const double square = covariance[i * n + i];
        const double scale = square > 0 ? u.error / sqrt(square) : 0;
        for (size_t j = 0; j <= i; j++)
            covariance[i * n + j] *= scale;
        for (size_t j = i; j < n; j++)
            covariance[j * n + i] *= scale;
        tau = fmax(tau, u.tau);
    }
    return (double)y->count / (2 * tau);
}

// The lower triangle, stored by rows, is the upper one to LAPACK.
bool cholesky_factor(size_t n, double *a) {
    bool is_regular = LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'U', (int)n, a, (int)n) == 0;
    for (size_t i = 0; i < n && is_regular; i++)
        is_regular = pow(a[i * n + i], 2) > SMALLEST_PIVOT * dot(i + 1, a + i * n, a + i * n);
    return is_regular;
}

void solve_lower(size_t n, const double *l, double *x, size_t stride) {
    cblas_dtrsv(CblasRowMajor, CblasLower, CblasNoTrans, CblasNonUnit, (int)n, l, (int)n, x,
                (int)stride);
}

void solve_upper(size_t n, const double *l, double *x, size_t stride) {
    cblas_dtrsv(CblasRowMajor, CblasLower, CblasTrans, CblasNonUnit, (int)n, l, (int)n, x,
                (int)stride);
}

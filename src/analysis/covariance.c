#include "analysis/covariance.h"

#include <math.h>

// A matrix counts as singular if the other rows account for all but this share of a diagonal entry.
#define SMALLEST_PIVOT 1e-12

double dot(size_t n, const double *a, const double *b) {
    double sum = 0;
    for (size_t i = 0; i < n; i++)
        sum += a[i] * b[i];
    return sum;
}

double find_covariance(size_t n, const Estimate *y, double *covariance) {
    double tau = 0.5;
    for (size_t i = 0; i < n; i++)
        for (size_t j = 0; j <= i; j++)
            covariance[i * n + j] = dot(y->count, y[i].deviations, y[j].deviations);
    for (size_t i = 0; i < n; i++) {
        const Uncertainty u = estimate_uncertainty(&y[i]);
        const double scale = u.error > 0 ? u.error / sqrt(covariance[i * n + i]) : 0;
        for (size_t j = 0; j <= i; j++)
            covariance[i * n + j] *= scale;
        for (size_t j = i; j < n; j++)
            covariance[j * n + i] *= scale;
        tau = fmax(tau, u.tau);
    }
    return (double)y->count / (2 * tau);
}

bool cholesky_factor(size_t n, double *a) {
    for (size_t i = 0; i < n; i++)
        for (size_t j = 0; j <= i; j++) {
            const double rest = a[i * n + j] - dot(j, a + i * n, a + j * n);
            if (i == j && !(rest > SMALLEST_PIVOT * a[i * n + i]))
                return false;
            a[i * n + j] = i == j ? sqrt(rest) : rest / a[j * n + j];
        }
    return true;
}

void solve_lower(size_t n, const double *l, double *x, size_t stride) {
    for (size_t i = 0; i < n; i++) {
        for (size_t k = 0; k < i; k++)
            x[i * stride] -= l[i * n + k] * x[k * stride];
        x[i * stride] /= l[i * n + i];
    }
}

void solve_upper(size_t n, const double *l, double *x, size_t stride) {
    for (size_t i = n; i-- > 0;) {
        for (size_t k = i + 1; k < n; k++)
            x[i * stride] -= l[k * n + i] * x[k * stride];
        x[i * stride] /= l[i * n + i];
    }
}

#include "analysis/least_squares.h"

#include "base/memory.h"

#include <math.h>
#include <string.h>

// With fewer independent configurations for each point, noise in the covariance matrix raises chi^2
// by more than a tenth.
enum { CONFIGURATIONS_PER_POINT = 10, MOST_STEPS = 50 };

// A matrix counts as singular if the other rows account for all but this share of a diagonal entry.
#define SMALLEST_PIVOT 1e-12

typedef struct {
    Fit *fit;
    Points points;
    size_t n;             // the number of points
    const double *factor; // Cholesky's, of the covariance matrix; NULL for an unweighted fit
    double *residuals;    // [point]
    double *jacobian;     // [parameter][point]
    double *response;     // [parameter][point]: the derivative of the parameter by the point's y
} Problem;

// Replaces the lower triangle of the symmetric a by L, where a = L L^T. False if a is singular.
static bool cholesky_factor(size_t n, double *a) {
    for (size_t i = 0; i < n; i++)
        for (size_t j = 0; j <= i; j++) {
            double rest = a[i * n + j];
            for (size_t k = 0; k < j; k++)
                rest -= a[i * n + k] * a[j * n + k];
            if (i == j && !(rest > SMALLEST_PIVOT * a[i * n + i]))
                return false;
            a[i * n + j] = i == j ? sqrt(rest) : rest / a[j * n + j];
        }
    return true;
}

// x = (L L^T)^-1 x, where the entries of x lie `stride` apart.
static void cholesky_solve(size_t n, const double *l, double *x, size_t stride) {
    for (size_t i = 0; i < n; i++) {
        for (size_t k = 0; k < i; k++)
            x[i * stride] -= l[i * n + k] * x[k * stride];
        x[i * stride] /= l[i * n + i];
    }
    for (size_t i = n; i-- > 0;) {
        for (size_t k = i + 1; k < n; k++)
            x[i * stride] -= l[k * n + i] * x[k * stride];
        x[i * stride] /= l[i * n + i];
    }
}

static double dot(size_t n, const double *a, const double *b) {
    double sum = 0;
    for (size_t i = 0; i < n; i++)
        sum += a[i] * b[i];
    return sum;
}

// Sets the residuals, the Jacobian J and the response (J^T W J)^-1 J^T W at the present parameters.
static bool linearise(const Problem *p) {
    const size_t n = p->n;
    const size_t count = (size_t)p->fit->parameter_count;
    for (size_t i = 0; i < n; i++) {
        double derivatives[MOST_PARAMETERS];
        p->residuals[i] =
            p->points.y[i].value - p->fit->model(p->points.x[i], p->fit->parameters, derivatives);
        for (size_t a = 0; a < count; a++)
            p->response[a * n + i] = p->jacobian[a * n + i] = derivatives[a];
    }
    double normal[MOST_PARAMETERS * MOST_PARAMETERS] = {0};
    for (size_t a = 0; a < count; a++) {
        if (p->factor)
            cholesky_solve(n, p->factor, p->response + a * n, 1);
        for (size_t b = 0; b <= a; b++)
            normal[a * count + b] = dot(n, p->response + a * n, p->jacobian + b * n);
    }
    if (!cholesky_factor(count, normal))
        return false;
    for (size_t i = 0; i < n; i++)
        cholesky_solve(count, normal, p->response + i, n);
    return true;
}

// Takes Gauss-Newton steps until they no longer move the model.
static bool minimise(const Problem *p) {
    double scale = 0;
    for (size_t i = 0; i < p->n; i++)
        scale = hypot(scale, p->points.y[i].value);
    for (int steps = 0; steps < MOST_STEPS && linearise(p); steps++) {
        double moved = 0;
        for (size_t a = 0; a < (size_t)p->fit->parameter_count; a++) {
            const double *column = p->jacobian + a * p->n;
            const double step = dot(p->n, p->response + a * p->n, p->residuals);
            p->fit->parameters[a] += step;
            moved += fabs(step) * sqrt(dot(p->n, column, column));
        }
        if (moved <= 1e-9 * scale)
            return linearise(p);
    }
    return false;
}

static void estimate_parameter(const Problem *p, size_t a, Estimate *estimate) {
    estimate->value = p->fit->parameters[a];
    estimate->count = p->points.y->count;
    memset(estimate->deviations, 0, estimate->count * sizeof(double));
    for (size_t i = 0; i < p->n; i++)
        for (size_t c = 0; c < estimate->count; c++)
            estimate->deviations[c] += p->response[a * p->n + i] * p->points.y[i].deviations[c];
}

// A residual moves with its point, less what the fit follows of that.
static double chi2_over_expected(const Problem *p, const Estimate *parameters, Estimate *residual) {
    double chi2 = 0;
    double expected = 0;
    for (size_t i = 0; i < p->n; i++) {
        const Estimate *y = &p->points.y[i];
        residual->count = y->count;
        memcpy(residual->deviations, y->deviations, y->count * sizeof(double));
        for (size_t a = 0; a < (size_t)p->fit->parameter_count; a++)
            for (size_t c = 0; c < y->count; c++)
                residual->deviations[c] -= p->jacobian[a * p->n + i] * parameters[a].deviations[c];
        const double error = estimate_uncertainty(y).error;
        chi2 += pow(p->residuals[i] / error, 2);
        expected += pow(estimate_uncertainty(residual).error / error, 2);
    }
    return chi2 / expected;
}

static double correlated_chi2(const Problem *p) {
    double *weighted = p->jacobian; // which is needed no more
    memcpy(weighted, p->residuals, p->n * sizeof *weighted);
    cholesky_solve(p->n, p->factor, weighted, 1);
    return dot(p->n, p->residuals, weighted);
}

static bool fit_with(Fit *fit, Points points, const double *factor, Estimate *estimate,
                     Error *error) {
    const size_t n = (size_t)points.count;
    const size_t count = (size_t)fit->parameter_count;
    const size_t configs = points.y->count;
    double *work = allocate((1 + 2 * count) * n + count * configs, sizeof *work, error);
    if (!work)
        return false;
    const Problem p = {fit, points, n, factor, work, work + n, work + (1 + count) * n};
    const bool is_found = n >= count && minimise(&p);
    if (is_found) {
        Estimate parameters[MOST_PARAMETERS];
        for (size_t a = 0; a < count; a++) {
            parameters[a].deviations = work + (1 + 2 * count) * n + a * configs;
            estimate_parameter(&p, a, &parameters[a]);
            fit->errors[a] = estimate_uncertainty(&parameters[a]).error;
        }
        fit->chi2_per_dof = n == count ? NAN
                            : factor   ? correlated_chi2(&p) / (double)(n - count)
                                       : chi2_over_expected(&p, parameters, estimate);
        estimate_parameter(&p, 0, estimate);
    }
    free(work);
    return is_found;
}

bool fit_unweighted(Fit *fit, Points points, Estimate *estimate, Error *error) {
    return fit_with(fit, points, NULL, estimate, error);
}

// The correlations are those within a configuration, and the errors allow for autocorrelation.
// False if the configurations are too few.
static bool find_covariance(Points points, double *covariance, double *scales) {
    const size_t n = (size_t)points.count;
    const size_t configs = points.y->count;
    for (size_t i = 0; i < n; i++) {
        const double *deviations = points.y[i].deviations;
        const Uncertainty u = estimate_uncertainty(&points.y[i]);
        if (!((double)configs >= 2 * u.tau * CONFIGURATIONS_PER_POINT * (double)n))
            return false;
        scales[i] = u.error / sqrt(dot(configs, deviations, deviations));
        for (size_t j = 0; j <= i; j++)
            covariance[i * n + j] =
                scales[i] * scales[j] * dot(configs, deviations, points.y[j].deviations);
    }
    return true;
}

bool fit_correlated(Fit *fit, Points points, Estimate *estimate, Error *error) {
    const size_t n = (size_t)points.count;
    if (points.y->count < CONFIGURATIONS_PER_POINT * n)
        return false;
    double *factor = allocate(n * (n + 1), sizeof *factor, error);
    const bool is_found = factor && find_covariance(points, factor, factor + n * n) &&
                          cholesky_factor(n, factor) &&
                          fit_with(fit, points, factor, estimate, error);
    free(factor);
    return is_found;
}

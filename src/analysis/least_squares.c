#include "analysis/least_squares.h"

#include "analysis/covariance.h"
#include "base/memory.h"

#include <math.h>
#include <string.h>

// With fewer independent configurations for each point, noise in the covariance matrix raises chi^2
// by more than a tenth.
enum { CONFIGURATIONS_PER_POINT = 10, MOST_STEPS = 50 };

typedef struct {
    Fit *fit;
    Points points;
    size_t n;             // the number of points
    const double *factor; // Cholesky's, of the covariance matrix; NULL for an unweighted fit
    double *residuals;    // [point]
    double *jacobian;     // [parameter][point]
    double *response;     // [parameter][point]: the derivative of the parameter by the point's y
} Problem;

// x = (L L^T)^-1 x
static void cholesky_solve(size_t n, const double *l, double *x, size_t stride) {
    solve_lower(n, l, x, stride);
    solve_upper(n, l, x, stride);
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
    estimate_clear(estimate, p->points.y->count);
    for (size_t i = 0; i < p->n; i++)
        estimate_add(estimate, p->response[a * p->n + i], &p->points.y[i]);
    estimate->value = p->fit->parameters[a];
}

// A residual moves with its point, less what the fit follows of that.
static double chi2_over_expected(const Problem *p, const Estimate *parameters, Estimate *residual) {
    double chi2 = 0;
    double expected = 0;
    for (size_t i = 0; i < p->n; i++) {
        const Estimate *y = &p->points.y[i];
        estimate_clear(residual, y->count);
        estimate_add(residual, 1, y);
        for (size_t a = 0; a < (size_t)p->fit->parameter_count; a++)
            estimate_add(residual, -p->jacobian[a * p->n + i], &parameters[a]);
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

bool fit_correlated(Fit *fit, Points points, Estimate *estimate, Error *error) {
    const size_t n = (size_t)points.count;
    if (points.y->count < CONFIGURATIONS_PER_POINT * n)
        return false;
    double *factor = allocate(n * n, sizeof *factor, error);
    const bool is_found =
        factor && find_covariance(n, points.y, factor) >= CONFIGURATIONS_PER_POINT * (double)n &&
        cholesky_factor(n, factor) && fit_with(fit, points, factor, estimate, error);
    free(factor);
    return is_found;
}

double root_model(double x, const double *parameters, double *derivatives) {
    const double distance = x - parameters[ROOT];
    derivatives[ROOT] = -parameters[SLOPE] - 2 * parameters[CURVATURE] * distance;
    derivatives[SLOPE] = distance;
    derivatives[CURVATURE] = distance * distance;
    return (parameters[SLOPE] + parameters[CURVATURE] * distance) * distance;
}

#include "analysis/least_squares.h"

#include "analysis/covariance.h"
#include "base/memory.h"

#include <math.h>

// With fewer independent configurations for each point, noise in the covariance matrix raises chi^2
// by more than a tenth.
enum { CONFIGURATIONS_PER_POINT = 10 };

// x = (L L^T)^-1 x
static void cholesky_solve(size_t n, const double *l, double *x, size_t stride) {
    solve_lower(n, l, x, stride);
    solve_upper(n, l, x, stride);
}

double fit_at(const Fit *fit, double x) {
    const double *c = fit->coefficients;
    return c[0] + (c[1] + c[2] * (x - fit->origin)) * (x - fit->origin);
}

// Sets the coefficients to (J^T W J)^-1 J^T W y, where J has the powers of each point. The weight W
// is (L L^T)^-1, or 1 if `l` is NULL. `response` is room for the matrix before y.
static bool find_coefficients(Fit *fit, Points points, const double *l, double *response,
                              Estimate *coefficients) {
    const size_t n = (size_t)points.count;
    const size_t terms = (size_t)fit->terms;
    double normal[MOST_TERMS * MOST_TERMS] = {0};
    for (size_t a = 0; a < terms; a++) {
        for (size_t i = 0; i < n; i++)
            response[a * n + i] = pow(points.x[i] - fit->origin, (double)a);
        if (l)
            cholesky_solve(n, l, response + a * n, 1);
        for (size_t b = 0; b <= a; b++)
            for (size_t i = 0; i < n; i++)
                normal[a * terms + b] +=
                    response[a * n + i] * pow(points.x[i] - fit->origin, (double)b);
    }
    if (!cholesky_factor(terms, normal))
        return false;
    for (size_t i = 0; i < n; i++)
        cholesky_solve(terms, normal, response + i, n);
    for (size_t a = 0; a < terms; a++) {
        estimate_clear(&coefficients[a], points.y->count);
        for (size_t i = 0; i < n; i++)
            estimate_add(&coefficients[a], response[a * n + i], &points.y[i]);
        fit->coefficients[a] = coefficients[a].value;
        fit->errors[a] = estimate_uncertainty(&coefficients[a]).error;
    }
    return true;
}

static void estimate_at(const Fit *fit, const Estimate *coefficients, double x, Estimate *y) {
    estimate_clear(y, coefficients->count);
    for (int a = 0; a < fit->terms; a++)
        estimate_add(y, pow(x - fit->origin, a), &coefficients[a]);
}

// A residual moves with its point, less what the fit follows of that.
static double chi2_over_expected(const Fit *fit, Points points, const Estimate *coefficients,
                                 Estimate *residual) {
    double chi2 = 0;
    double expected = 0;
    for (int i = 0; i < points.count; i++) {
        estimate_at(fit, coefficients, points.x[i], residual);
        estimate_add(residual, -1, &points.y[i]);
        const double error = estimate_uncertainty(&points.y[i]).error;
        chi2 += pow(residual->value / error, 2);
        expected += pow(estimate_uncertainty(residual).error / error, 2);
    }
    return chi2 / expected;
}

static double correlated_chi2(const Fit *fit, Points points, const double *l, double *residuals) {
    for (int i = 0; i < points.count; i++)
        residuals[i] = points.y[i].value - fit_at(fit, points.x[i]);
    solve_lower((size_t)points.count, l, residuals, 1);
    return dot((size_t)points.count, residuals, residuals);
}

static void find_result(Fit *fit, const Estimate *coefficients, Estimate *result) {
    const double *c = fit->coefficients;
    // The slope at the root. This form of the root holds for a line too, and is infinite if that
    // falls.
    const double slope = sqrt(c[1] * c[1] - 4 * c[0] * c[2]);
    const double root = fit->origin - 2 * c[0] / (c[1] + slope);
    estimate_at(fit, coefficients, fit->seeks_root ? root : 0, result);
    if (fit->seeks_root)
        estimate_transform(result, root, -1 / slope);
    fit->result = result->value;
    fit->error = estimate_uncertainty(result).error;
}

static bool fit_with(Fit *fit, Points points, const double *l, Estimate *estimate, Error *error) {
    const int freedom = points.count - fit->terms;
    if (freedom < 0)
        return false;
    // Powers of the distance from one of the points are far from parallel.
    *fit = (Fit){fit->terms, fit->seeks_root, NAN, .origin = points.x[points.count - 1]};
    double *work = allocate((size_t)points.count, MOST_TERMS * sizeof *work, error);
    Estimate *coefficients = estimates_create((size_t)fit->terms, points.y->count, error);
    if (work && coefficients && find_coefficients(fit, points, l, work, coefficients)) {
        fit->chi2_per_dof = freedom == 0 ? NAN
                            : l          ? correlated_chi2(fit, points, l, work) / freedom
                                         : chi2_over_expected(fit, points, coefficients, estimate);
        find_result(fit, coefficients, estimate);
    }
    free(coefficients);
    free(work);
    return isfinite(fit->result);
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

#include "analysis/expansion.h"

#include "analysis/covariance.h"
#include "base/memory.h"

#include <math.h>

// This share of each error is taken to be independent of all others. Neighbouring masses have
// nearly the same noise, but their fits choose different windows.
#define LEAST_SCATTER 0.25
// A slope may vanish by accident, so no prior is narrower than this share of y.
#define LEAST_WIDTH 0.1
// The scatter and the widths are tried at their least, and doubled up to so many times.
enum { SCATTER_DOUBLINGS = 8, WIDTH_DOUBLINGS = 4, TERMS = MOST_EXPANSION_TERMS };

typedef struct {
    const ExpansionPoint *points;
    size_t count;
    Noisy *residuals; // the noise of y - c_10 u
    double *factor;   // L, where L L^T is the points' covariance
    double *columns;  // L^-1 times each term at the points, and last L^-1 y
} Problem;

static double term_at(const Expansion *fit, int term, double u, double v) {
    const int power_of_v = term / fit->powers_of_u;
    return pow(u, term % fit->powers_of_u) * pow(v, power_of_v);
}

static void set_columns(const Problem *p, const Expansion *fit) {
    for (int k = 0; k <= fit->terms; k++) {
        double *column = p->columns + (size_t)k * p->count;
        for (size_t i = 0; i < p->count; i++)
            column[i] = k < fit->terms ? term_at(fit, k, p->points[i].u.value, p->points[i].v)
                                       : p->points[i].y.value;
    }
}

// Returns log det L, or NaN if the covariance is singular.
static double whiten(const Problem *p, const Expansion *fit, double scatter) {
    const size_t n = p->count;
    for (size_t i = 0; i < n; i++)
        for (size_t j = 0; j <= i; j++) {
            const ExpansionPoint *a = &p->points[i];
            const ExpansionPoint *b = &p->points[j];
            const double share = 1 - pow(LEAST_SCATTER, 2) + (i == j ? pow(scatter, 2) : 0);
            p->factor[i * n + j] =
                a->v == b->v && a->ensemble == b->ensemble
                    ? share * dot(NOISE_BINS, p->residuals[i].noise, p->residuals[j].noise)
                    : 0;
        }
    if (!cholesky_factor(n, p->factor))
        return NAN;
    set_columns(p, fit);
    for (int k = 0; k <= fit->terms; k++)
        solve_lower(n, p->factor, p->columns + (size_t)k * n, 1);
    double log_det = 0;
    for (size_t i = 0; i < n; i++)
        log_det += log(p->factor[i * n + i]);
    return log_det;
}

// Finds the coefficients for the fit's widths. Returns the logarithm of the evidence, without the
// term -log det L. It is NaN if there is no solution.
static double solve(const Problem *p, Expansion *fit) {
    const size_t n = p->count;
    const size_t terms = (size_t)fit->terms;
    const double *y = p->columns + terms * n;
    double *c = fit->coefficients;
    for (size_t k = 0; k < terms; k++) {
        c[k] = dot(n, p->columns + k * n, y);
        for (size_t l = 0; l <= k; l++)
            fit->factor[k * terms + l] = dot(n, p->columns + k * n, p->columns + l * n);
        fit->factor[k * terms + k] += pow(fit->widths[k], -2);
    }
    if (!cholesky_factor(terms, fit->factor))
        return NAN;
    solve_lower(terms, fit->factor, c, 1);
    solve_upper(terms, fit->factor, c, 1);
    double chi2 = 0;
    double log_volume = 0;
    double freedom = (double)n;
    for (size_t k = 0; k < terms; k++) {
        const bool is_free = isinf(fit->widths[k]);
        chi2 += pow(c[k] / fit->widths[k], 2);
        log_volume += log(fit->factor[k * terms + k] * (is_free ? 1 : fit->widths[k]));
        freedom -= is_free;
    }
    for (size_t i = 0; i < n; i++) {
        double residual = y[i];
        for (size_t k = 0; k < terms; k++)
            residual -= c[k] * p->columns[k * n + i];
        chi2 += pow(residual, 2);
    }
    fit->chi2_per_dof = freedom > 0 ? chi2 / freedom : NAN;
    return -chi2 / 2 - log_volume;
}

// The sum of the coefficients times f, which is overwritten.
static Extrapolated combine(const Expansion *fit, double *f) {
    const size_t terms = (size_t)fit->terms;
    Extrapolated result = {.value = dot(terms, f, fit->coefficients)};
    solve_lower(terms, fit->factor, f, 1);
    result.error = sqrt(dot(terms, f, f));
    solve_upper(terms, fit->factor, f, 1);
    for (size_t k = 0; k < terms; k++)
        result.systematic = hypot(result.systematic, f[k] / fit->widths[k]);
    return result;
}

Extrapolated expansion_at(const Expansion *fit, double u, double v) {
    double f[TERMS];
    for (int k = 0; k < fit->terms; k++)
        f[k] = term_at(fit, k, u, v);
    return combine(fit, f);
}

// The derivative by u or by v.
static Extrapolated slope_at(const Expansion *fit, double u, double v, bool is_by_u) {
    double f[TERMS];
    for (int k = 0; k < fit->terms; k++) {
        const int power = is_by_u ? k % fit->powers_of_u : k / fit->powers_of_u;
        f[k] = power == 0 ? 0 : power * term_at(fit, k, u, v) / (is_by_u ? u : v);
    }
    return combine(fit, f);
}

// How large it may be, for all that the fit knows.
static double size_of(Extrapolated slope, double least) {
    return fmax(hypot(slope.value, slope.error), least);
}

// The widths of the priors of c_10, and of the higher terms in u, in v, and in both.
typedef struct {
    double slope, in_u, in_v, mixed;
} Widths;

static void set_widths(Expansion *fit, Widths w) {
    for (int k = 0; k < fit->terms; k++) {
        const int i = k % fit->powers_of_u;
        const int j = k / fit->powers_of_u;
        fit->widths[k] = i == 0 && j < 2 ? INFINITY
                         : i == 0        ? w.in_v
                         : j > 0         ? w.mixed
                         : i == 1        ? w.slope
                                         : w.in_u;
    }
}

// The widths come from the slopes in the middle of the points, which hardly depend on the priors.
// False if there is no fit.
static bool find_widths(const Problem *p, Expansion *fit, bool has_slope, Widths *widths) {
    double y = 0;
    double u = 0;
    double v = 0;
    for (size_t i = 0; i < p->count; i++) {
        y += fabs(p->points[i].y.value) / (double)p->count;
        u += p->points[i].u.value / (double)p->count;
        v += p->points[i].v / (double)p->count;
    }
    // The noise of u counts with the slope, so an unweighted plane comes first.
    const double none = 1e-9 * y;
    set_widths(fit, (Widths){has_slope ? INFINITY : none, none, none, none});
    set_columns(p, fit);
    if (isnan(solve(p, fit)))
        return false;
    const double rough_slope = slope_at(fit, u, v, true).value;
    for (size_t i = 0; i < p->count; i++) {
        p->residuals[i] = p->points[i].y;
        noisy_add_noise(&p->residuals[i], -rough_slope, &p->points[i].u);
    }
    // No quantity grows faster than the square of u.
    const double slope = has_slope ? INFINITY : 2 * y / u;
    const double wide = y + fabs(rough_slope);
    set_widths(fit, (Widths){slope, wide, y, wide});
    if (isnan(whiten(p, fit, LEAST_SCATTER)) || isnan(solve(p, fit)))
        return false;
    const double in_u = size_of(slope_at(fit, u, v, true), LEAST_WIDTH * y);
    const double in_v = size_of(slope_at(fit, u, v, false), LEAST_WIDTH * y);
    *widths = (Widths){slope, in_u, in_v, in_v * fmax(1, in_u / y)};
    return true;
}

// Each doubling counts as half as likely from the start, so that it needs a reason.
static bool choose_model(const Problem *p, Expansion *fit, Widths w) {
    Expansion trial = *fit;
    double best = -INFINITY;
    double chi2_per_dof = NAN;
    for (int s = 0; s <= SCATTER_DOUBLINGS; s++) {
        const double log_det = whiten(p, &trial, ldexp(LEAST_SCATTER, s));
        for (int a = 0; a <= WIDTH_DOUBLINGS; a++)
            for (int b = 0; b <= WIDTH_DOUBLINGS; b++) {
                set_widths(&trial, (Widths){w.slope, ldexp(w.in_u, a), ldexp(w.in_v, b),
                                            ldexp(w.mixed, b)});
                const double evidence = solve(p, &trial) - log_det - (s + a + b) * M_LN2;
                if (evidence > best) {
                    best = evidence;
                    *fit = trial;
                }
            }
        chi2_per_dof = s == 0 ? fit->chi2_per_dof : chi2_per_dof;
    }
    fit->chi2_per_dof = chi2_per_dof;
    return isfinite(best);
}

bool expansion_fit(Expansion *fit, const ExpansionPoint *points, int count, bool has_slope,
                   Error *error) {
    int powers_of_u = 1;
    int powers_of_v = 1;
    for (int i = 0; i < count; i++) {
        powers_of_u = points[i].u.value != 0 ? POWERS_OF_U : powers_of_u;
        powers_of_v = points[i].v != points->v ? POWERS_OF_V : powers_of_v;
    }
    *fit = (Expansion){powers_of_u, .terms = powers_of_u * powers_of_v};
    const size_t n = (size_t)count;
    const Problem p = {points, n, allocate(n, sizeof(Noisy), error),
                       allocate(n * n, sizeof(double), error),
                       allocate(n, (TERMS + 1) * sizeof(double), error)};
    Widths widths;
    const bool is_found = p.residuals && p.factor && p.columns &&
                          find_widths(&p, fit, has_slope, &widths) && choose_model(&p, fit, widths);
    free(p.columns);
    free(p.factor);
    free(p.residuals);
    return is_found;
}

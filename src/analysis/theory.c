#include "analysis/theory.h"

#include "base/memory.h"

#include <math.h>

enum { QUADRATURE_POINTS = 2000 };

static double largest_angle(double beta) {
    return beta > 0 ? fmin(M_PI, 12 / sqrt(beta)) : M_PI;
}

// The mean of f(nu p) for a free plaquette, whose angle p has the weight exp(beta cos p), by
// Simpson's rule.
static double free_mean(double beta, double (*f)(double), double nu) {
    double sum = 0;
    double norm = 0;
    for (int i = 0; i <= QUADRATURE_POINTS; i++) {
        const double p = largest_angle(beta) * i / QUADRATURE_POINTS;
        const double weight = (i % QUADRATURE_POINTS == 0 ? 1 : 2 + 2 * (i % 2)) *
                              exp(-2 * beta * pow(sin(p / 2), 2));
        sum += weight * f(nu * p);
        norm += weight;
    }
    return sum / norm;
}

static double square(double x) {
    return x * x;
}

static double versine(double x) {
    return 2 * square(sin(x / 2));
}

// <cos(nu p)>^power for one free plaquette.
static double character(double beta, double nu, double power) {
    const double deficit = free_mean(beta, versine, nu);
    return deficit < 0.5 ? exp(power * log1p(-deficit)) : pow(1 - deficit, power);
}

// Further terms of the character expansion are below rounding.
static int last_term(Theory theory) {
    return 4 + (int)(10 * sqrt(theory.beta / theory.volume));
}

// The character expansion: Z = sum over n of I_n^V, and the loop is
// sum over n of I_n^(V - area) I_(n+1)^area / Z. Terms n and
// -n - 1 are added together, from the largest n down: in that direction the recurrence
// I_n / I_(n+1) = 2 (n + 1) / beta + I_(n+2) / I_(n+1) forgets its start. Both sums are kept in
// units of I_n^V, as in Horner's scheme.
double theory_loop(Theory theory, double area) {
    if (!theory.is_compact)
        return exp(-area * (1 - area / theory.volume) / (2 * theory.beta));
    double ratio = 0; // I_(n+1) / I_n
    double loop = 0;
    double z = 0;
    for (int n = 30 + (int)(12 * sqrt(theory.beta)); n >= 0; n--) {
        ratio = theory.beta / (2 * (n + 1) + theory.beta * ratio);
        if (n > last_term(theory))
            continue;
        const double next_weight = pow(ratio, theory.volume);
        loop = pow(ratio, area) + pow(ratio, theory.volume - area) + next_weight * loop;
        z = (n == 0 ? 1 : 2) + next_weight * z;
    }
    return loop / z;
}

// The probability of q is the density of the sum of V free plaquettes at 2 pi q, which is the
// Fourier transform of <cos(nu p)>^V. Summing over nu in steps of 1 / (2 count) only adds the
// probabilities of q +- 2 count and beyond, which are negligible.
double *theory_charges(Theory theory, int64_t *count, Error *error) {
    const double width = sqrt(theory.volume * free_mean(theory.beta, square, 1));
    *count = 4 + (int64_t)(8 * width / (2 * M_PI));
    double *probabilities = allocate((size_t)*count, sizeof *probabilities, error);
    if (!probabilities)
        return NULL;
    // A charge of 1 then lies over 12 widths away, and the sum below would need very many terms.
    if (width < 0.5) {
        probabilities[0] = 1;
        return probabilities;
    }
    const double step = 0.5 / (double)*count;
    const int64_t steps = (int64_t)(fmax(12 / width, theory.volume < 200 ? 6 : 0) / step);
    for (int64_t k = 0; k <= steps; k++) {
        const double nu = (double)k * step;
        const double term = character(theory.beta, nu, theory.volume) * (k == 0 ? 1 : 2);
        for (int64_t q = 0; q < *count; q++)
            probabilities[q] += term * cos(2 * M_PI * nu * (double)q);
    }
    double total = 0;
    for (int64_t q = 0; q < *count; q++)
        total += probabilities[q] * (q == 0 ? 1 : 2);
    for (int64_t q = 0; q < *count; q++)
        probabilities[q] = fmax(probabilities[q] / total, 0);
    return probabilities;
}

static double x_sin_x(double x) {
    return x * sin(x);
}

static double x_squared_cos_x(double x) {
    return x * x * cos(x);
}

// Z(theta) is the sum of c(nu)^V over nu = theta / 2 pi + n, with c(nu) = <cos(nu p)>. The nu
// nearest to 0 has the largest term, and the sums are taken in units of that.
static double nearest_nu(double theta) {
    return remainder(theta / (2 * M_PI), 1);
}

static double relative_sum(Theory theory, double theta, double area) {
    const double largest = character(theory.beta, nearest_nu(theta), 1);
    double sum = 0;
    for (int n = -last_term(theory); n <= last_term(theory); n++) {
        const double nu = nearest_nu(theta) + n;
        const double outside = pow(character(theory.beta, nu, 1) / largest, theory.volume - area);
        for (int side = -1; side <= 1; side += 2)
            sum += outside * pow(character(theory.beta, nu + side, 1) / largest, area) / 2;
    }
    return sum;
}

double theory_loop_at_angle(Theory theory, double theta, double area) {
    return relative_sum(theory, theta, area) / relative_sum(theory, theta, 0);
}

// The moments of i Q are the derivatives of Z by theta, over Z.
ThetaVacuum theory_at_angle(Theory theory, double theta) {
    const double beta = theory.beta;
    const double v = theory.volume;
    const double largest = character(beta, nearest_nu(theta), 1);
    double first = 0;
    double second = 0;
    for (int n = -last_term(theory); n <= last_term(theory); n++) {
        // The offset is far below rounding, and only avoids 0 / 0.
        const double nu = nearest_nu(theta) + n + 1e-100;
        const double c = character(beta, nu, 1) / largest;
        const double slope = -free_mean(beta, x_sin_x, nu) / nu / largest;
        const double curvature = -free_mean(beta, x_squared_cos_x, nu) / (nu * nu) / largest;
        first += v * pow(c, v - 1) * slope;
        second += v * pow(c, v - 2) * (c * curvature + (v - 1) * slope * slope);
    }
    const double z = relative_sum(theory, theta, 0);
    const double log_largest = log1p(-free_mean(beta, versine, nearest_nu(theta)));
    return (ThetaVacuum){v * log_largest + log(z / relative_sum(theory, 0, 0)),
                         nearest_nu(theta) == 0 ? 0 : -first / z / (2 * M_PI),
                         -second / z / (4 * M_PI * M_PI)};
}

// The sum of exp(-pi a n^2) over all integers n. Poisson's formula makes it short for a small a
// too.
static double jacobi_theta(double a) {
    double sum = 1;
    for (int n = 1; n <= 4; n++)
        sum += 2 * exp(-M_PI * fmax(a, 1 / a) * n * n);
    return sum / sqrt(fmin(a, 1));
}

// K_0(mu r) is half the integral of exp(-mu^2 t - r^2 / (4 t)) over log t, and under that integral
// the sum over the images factorises. The integrand is smooth, so the trapezoid rule is exact.
double theory_torus_factor(double width, double height) {
    const double step = 0.2;
    const double first = pow(fmin(width, height), 2) / 200;
    double sum = 0;
    for (int i = 0; first * exp(i * step) < 40 * M_PI; i++) {
        const double t = first * exp(i * step);
        sum += exp(-t / M_PI) * (jacobi_theta(width * width / (4 * M_PI * t)) *
                                     jacobi_theta(height * height / (4 * M_PI * t)) -
                                 1);
    }
    return exp(-sum * step / 2);
}

// In infinite volume the plaquette angles are independent, so 4 pi^2 chi is the mean square of one.
double theory_coupling(double beta) {
    return sqrt(free_mean(beta, square, 1));
}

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

// The character expansion: Z = sum over n of I_n^V, and the loop is
// sum over n of I_n^(V - area) I_(n+1)^area / Z. Terms n and
// -n - 1 are added together, from the largest n down: in that direction the recurrence
// I_n / I_(n+1) = 2 (n + 1) / beta + I_(n+2) / I_(n+1) forgets its start. Both sums are kept in
// units of I_n^V, as in Horner's scheme.
double theory_loop(Theory theory, double area) {
    if (!theory.is_compact)
        return exp(-area * (1 - area / theory.volume) / (2 * theory.beta));
    const double last_term = 4 + 10 * sqrt(theory.beta / theory.volume);
    double ratio = 0; // I_(n+1) / I_n
    double loop = 0;
    double z = 0;
    for (int n = 30 + (int)(12 * sqrt(theory.beta)); n >= 0; n--) {
        ratio = theory.beta / (2 * (n + 1) + theory.beta * ratio);
        if (n > last_term)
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

// The sum of exp(-pi a n^2) over all integers n. Poisson's formula makes it short for a small a
// too.
static double theta(double a) {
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
        sum +=
            exp(-t / M_PI) *
            (theta(width * width / (4 * M_PI * t)) * theta(height * height / (4 * M_PI * t)) - 1);
    }
    return exp(-sum * step / 2);
}

// In infinite volume the plaquette angles are independent, so 4 pi^2 chi is the mean square of one.
double theory_coupling(double beta) {
    return sqrt(free_mean(beta, square, 1));
}

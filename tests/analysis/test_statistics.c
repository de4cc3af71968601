#include "analysis/fits.h"
#include "support/fixtures.h"

#include <stdlib.h>

enum { TRIALS = 500, COUNT = 2000 };

static double gaussian(uint64_t seed, uint64_t index) {
    const Complex u = (complex_noise(seed, index) + CMPLX(1, 1)) / 2;
    return sqrt(-2 * log(creal(u))) * cos(2 * M_PI * cimag(u));
}

// Unit variance, and the integrated autocorrelation time (1 + memory) / (2 (1 - memory)).
static void make_chain(double *chain, double memory, uint64_t seed) {
    for (size_t i = 0; i < COUNT; i++)
        chain[i] = i == 0 ? gaussian(seed, 0)
                          : memory * chain[i - 1] + sqrt(1 - memory * memory) * gaussian(seed, i);
}

static bool covers(const Estimate *estimate, double truth) {
    return fabs(estimate->value - truth) <= estimate_uncertainty(estimate).error;
}

static void errors_of_a_mean_cover_the_truth(void) {
    static const double memories[] = {0, 0.6, 0.9};
    static double chain[COUNT];
    static double deviations[COUNT];
    for (int m = 0; m < COUNT_OF(memories); m++) {
        describe_case("memory %g", memories[m]);
        int covered = 0;
        double tau = 0;
        for (uint64_t trial = 0; trial < TRIALS; trial++) {
            Estimate estimate = {.deviations = deviations};
            make_chain(chain, memories[m], trial);
            estimate_mean(&estimate, (Samples){chain, COUNT, 1, NULL}, 0);
            covered += covers(&estimate, 0);
            tau += estimate_uncertainty(&estimate).tau / TRIALS;
        }
        CHECK_NEAR((double)covered / TRIALS, 0.68, 0.08);
        CHECK_NEAR(tau * 2 * (1 - memories[m]) / (1 + memories[m]), 1, 0.06);
    }
}

// Two pions on the same autocorrelated fields, whose squared masses meet zero at m0 = -0.1.
static void errors_of_a_fit_and_of_the_critical_mass_cover_the_truth(void) {
    enum { NY = 8, SHORTER = 400 };
    static double masses[2] = {0.06, -0.06};
    static double chains[2][COUNT];
    static double correlators[SHORTER * NY];
    static double deviations[3][COUNT];
    int covered[2] = {0, 0};
    for (uint64_t trial = 0; trial < TRIALS; trial++) {
        Estimate squares[2] = {{.deviations = deviations[0]}, {.deviations = deviations[1]}};
        Estimate root = {.deviations = deviations[2]};
        make_chain(chains[0], 0.7, 2 * trial);
        make_chain(chains[1], 0.3, 2 * trial + 1);
        for (int k = 0; k < 2; k++) {
            const double pion = sqrt(masses[k] + 0.1);
            for (int i = 0; i < SHORTER * NY; i++) {
                const double distance = abs(i % NY - NY / 2);
                correlators[i] =
                    cosh(pion * distance) *
                    (1 + 0.02 * distance * (chains[0][i / NY] + 0.3 * k * chains[1][i / NY]));
            }
            double work[3 * NY];
            estimate_function(&squares[k], (Samples){correlators, SHORTER, NY, NULL}, cosh_mass,
                              &(Window){NY, 2, 6}, work);
            covered[0] += k == 0 && covers(&squares[k], pion);
            estimate_square(&squares[k]);
        }
        Fit line = {root_model, 2, .parameters[SLOPE] = 1};
        CHECK(fit_unweighted(&line, (Points){2, masses, squares}, &root, &unexpected));
        covered[1] += covers(&root, -0.1);
    }
    CHECK_NEAR((double)covered[0] / TRIALS, 0.68, 0.08);
    CHECK_NEAR((double)covered[1] / TRIALS, 0.68, 0.08);
}

static void an_exact_cosh_is_fitted_exactly(void) {
    enum { NY = 64 };
    double c[NY];
    for (int decade = -3; decade <= 0; decade++) {
        const double mass = 5 * pow(10, decade);
        for (int t = 0; t < NY; t++)
            c[t] = 3 * cosh(mass * abs(t - NY / 2));
        CHECK_NEAR(cosh_mass(c, &(Window){NY, 16, 48}) / mass, 1, 1e-9);
        CHECK_NEAR(cosh_mass(c, &(Window){NY, 5, 6}) / mass, 1, 1e-9);
        CHECK_NEAR(cosh_amplitude(c, &(Window){NY, 16, 48}), 3, 1e-7);
    }
    c[32] = -1;
    CHECK(isnan(cosh_mass(c, &(Window){NY, 16, 48})));
    c[32] = 2 * c[31];
    CHECK(isnan(cosh_mass(c, &(Window){NY, 31, 32})));
}

static double ratio(const double *means, const void *context) {
    (void)context;
    return means[0] / means[1];
}

// Long chains take two short cuts: a function is linearised, and slow modes are summed in bins.
static void a_long_slow_chain_has_its_exact_error(void) {
    enum { LONG = 1000000, TAU = 500 };
    const double memory = (2.0 * TAU - 1) / (2.0 * TAU + 1);
    double *values = calloc(3 * (size_t)LONG, sizeof *values);
    REQUIRE(values);
    double slow = 0;
    for (size_t i = 0; i < LONG; i++) {
        slow = memory * slow + sqrt(1 - memory * memory) * gaussian(7, i);
        values[2 * i] = 6 + slow;
        values[2 * i + 1] = 2 - slow;
    }
    Estimate estimate = {.deviations = values + 2 * (size_t)LONG};
    double work[3 * 2];
    estimate_function(&estimate, (Samples){values, LONG, 2, NULL}, ratio, NULL, work);
    const Uncertainty u = estimate_uncertainty(&estimate);
    // The ratio moves by 1 / 2 + 6 / 4 times the slow mode.
    CHECK_NEAR(u.error / (2 * sqrt(2.0 * TAU / LONG)), 1, 0.2);
    CHECK_NEAR(u.tau, TAU, 3 * u.tau_error);
    CHECK(u.tau_error < 0.2 * TAU);
    free(values);
}

static void an_extended_estimate_keeps_its_error(void) {
    static double chain[COUNT];
    static double deviations[COUNT];
    Estimate estimate = {.deviations = deviations};
    make_chain(chain, 0.6, 3);
    estimate_mean(&estimate, (Samples){chain, COUNT / 2, 1, NULL}, 0);
    const double before = estimate_uncertainty(&estimate).error;
    estimate_extend(&estimate, COUNT);
    CHECK_NEAR(estimate_uncertainty(&estimate).error / before, 1, 0.05);
}

CU_TestInfo tests[] = {
    TEST(errors_of_a_mean_cover_the_truth),
    TEST(errors_of_a_fit_and_of_the_critical_mass_cover_the_truth),
    TEST(an_exact_cosh_is_fitted_exactly),
    TEST(a_long_slow_chain_has_its_exact_error),
    TEST(an_extended_estimate_keeps_its_error),
    CU_TEST_INFO_NULL,
};

#include "analysis/statistics.h"
#include "support/fixtures.h"

#include <stdlib.h>

enum { TRIALS = 500, COUNT = 2000 };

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
        CHECK_NEAR(tau * 2 * (1 - memories[m]) / (1 + memories[m]), 1, 0.1);
    }
}

// The true error is that of the slow part, although the first lag is negative.
static void a_slow_mode_behind_an_alternating_one_is_found(void) {
    enum { LONG = 20000, CHAINS = 20 };
    static double x[LONG];
    double mean_error = 0;
    for (uint64_t seed = 0; seed < CHAINS; seed++) {
        double fast = 0;
        double slow = 0;
        for (size_t i = 0; i < LONG; i++) {
            fast = 0.67 * gaussian(2 * seed, i) - 0.6 * fast;
            slow = 0.109 * gaussian(2 * seed + 1, i) + 0.98 * slow;
            x[i] = fast + slow;
        }
        Estimate estimate = {.deviations = x};
        estimate_mean(&estimate, (Samples){x, LONG, 1, NULL}, 0);
        mean_error += estimate_uncertainty(&estimate).error / CHAINS;
    }
    CHECK_NEAR(mean_error / (hypot(0.67 / 1.6, 0.109 / 0.02) / sqrt(LONG)), 1, 0.1);
}

// Neighbours are independent, so the correlation shows only at multiples of the number of chains.
static void chains_that_take_turns_have_their_error(void) {
    enum { CHAINS = 10, ALL = CHAINS * COUNT };
    static double chain[COUNT];
    static double x[ALL];
    for (size_t c = 0; c < CHAINS; c++) {
        make_chain(chain, 0.9, c);
        for (size_t i = 0; i < COUNT; i++)
            x[i * CHAINS + c] = chain[i];
    }
    Estimate estimate = {.deviations = x};
    estimate_mean(&estimate, (Samples){x, ALL, 1, NULL}, 0);
    CHECK_NEAR(estimate_uncertainty(&estimate).error / sqrt(19.0 / ALL), 1, 0.25);
}

// Each chain either gets an honest error, or is known to be too short.
static void short_chains_are_covered_or_refused(void) {
    static const struct {
        size_t count;
        double memory, kept;
    } cases[] = {{3, 0, 1}, {10, 0, 1}, {20, 0, 1}, {200, 0.7, 1}, {300, 0.999, 0}};
    static double x[COUNT];
    for (int c = 0; c < COUNT_OF(cases); c++) {
        describe_case("%zu values with the memory %g", cases[c].count, cases[c].memory);
        double kept = 0;
        double covered = 0;
        for (uint64_t trial = 0; trial < TRIALS; trial++) {
            Estimate estimate = {.deviations = x};
            make_chain(x, cases[c].memory, trial);
            estimate_mean(&estimate, (Samples){x, cases[c].count, 1, NULL}, 0);
            if (estimate_uncertainty(&estimate).is_chain_too_short)
                continue;
            kept++;
            covered += covers(&estimate, 0);
        }
        CHECK_NEAR(kept / TRIALS, cases[c].kept, cases[c].memory > 0 ? 0.05 : 0.005);
        if (cases[c].kept > 0)
            CHECK_NEAR(covered / kept, 0.72, 0.1);
    }
}

// Slow modes are summed in bins.
static void a_long_slow_chain_has_its_exact_error(void) {
    enum { LONG = 1000000, TAU = 500 };
    const double memory = (2.0 * TAU - 1) / (2.0 * TAU + 1);
    double *values = test_allocate(LONG, sizeof *values);
    double slow = 0;
    for (size_t i = 0; i < LONG; i++)
        values[i] = slow = memory * slow + sqrt(1 - memory * memory) * gaussian(7, i);
    Estimate estimate = {.deviations = values};
    estimate_mean(&estimate, (Samples){values, LONG, 1, NULL}, 0);
    const Uncertainty u = estimate_uncertainty(&estimate);
    CHECK_NEAR(u.error / sqrt(2.0 * TAU / LONG), 1, 0.2);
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
    TEST(a_slow_mode_behind_an_alternating_one_is_found),
    TEST(chains_that_take_turns_have_their_error),
    TEST(short_chains_are_covered_or_refused),
    TEST(a_long_slow_chain_has_its_exact_error),
    TEST(an_extended_estimate_keeps_its_error),
    CU_TEST_INFO_NULL,
};

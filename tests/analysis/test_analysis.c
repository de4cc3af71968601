#include "analysis/duplicates.h"
#include "support/analysed.h"

#include <string.h>

enum { NY = 16, CONFIGS = 40 };
#define CRITICAL (-0.06)

// Correlators with the given pion and PCAC masses, and 1% of noise in the pion's mass.
static void add_mass(Dataset *data, double m0, double pion_squared, double pcac, size_t configs) {
    dataset_add(data, (SeriesShape){"pion", 0, NY}, m0, configs, &unexpected);
    dataset_add(data, (SeriesShape){"pcac", 0, NY}, m0, configs, &unexpected);
    for (size_t i = 0; i < configs; i++) {
        const double m = sqrt(pion_squared) * (1 + 0.01 * creal(complex_noise(1, i)));
        for (int t = 0; t < NY; t++) {
            const double distance = t - NY / 2.0;
            series_row(dataset_find(data, "pion", m0), i)[t] = cosh(m * distance);
            series_row(dataset_find(data, "pcac", m0), i)[t] =
                -2 * pcac * sinh(m * distance) / sinh(m);
        }
    }
}

// The pion is as heavy on the far side of the critical mass as on the near one.
static void add_physical_mass(Dataset *data, double m0) {
    add_mass(data, m0, 2 * fabs(m0 - CRITICAL), m0 - CRITICAL, CONFIGS);
}

static const AnalysisOptions options = {NY, .tolerance = 1e-10, .volume = NY * NY};

static double value_of(const Results *results, const char *name) {
    return result_of(results, name, NAN).value;
}

// Releases the data. The warnings must hold `warning`, or if that is NULL leave no mass out.
static void expect_critical_mass(Dataset *data, double expected, const char *warning) {
    Results results = analysed(data, options);
    if (isnan(expected)) {
        CHECK(isnan(value_of(&results, "critical_mass")));
    } else {
        CHECK_NEAR(value_of(&results, "critical_mass"), expected, 1e-3);
        CHECK_NEAR(value_of(&results, "critical_mass_pcac"), expected, 1e-3);
    }
    CHECK(warns(&results, warning ? warning : "past") == (warning != NULL));
    results_release(&results);
}

static void masses_past_the_critical_one_never_enter_its_fit(void) {
    for (uint64_t trial = 0; trial < 40; trial++) {
        describe_case("trial %d", (int)trial);
        const int above = (int)(trial % 4);
        const int below = (int)(trial / 4 % 3);
        const double step = 0.06 + 0.03 * creal(complex_noise(2, trial));
        Dataset data = {0};
        for (int i = above; i > -below; i--)
            add_physical_mass(&data, CRITICAL + step * (i - 0.5));
        if (above + below > 0)
            expect_critical_mass(&data, above >= 2 ? CRITICAL : NAN,
                                 below > 0 ? "the PCAC mass is negative" : NULL);
    }
}

static void a_pion_that_gets_heavier_again_is_past_the_critical_mass(void) {
    Dataset data = {0};
    add_physical_mass(&data, 0.1);
    add_physical_mass(&data, 0);
    add_mass(&data, -2.5, 1, 0.3, CONFIGS);
    add_mass(&data, -3, 0.01, 0.3, CONFIGS);
    expect_critical_mass(&data, CRITICAL, "m0 = -2.5 lies past the critical mass");
}

static void masses_on_fewer_configurations_join_the_fit(void) {
    Dataset data = {0};
    add_mass(&data, 0.1, 2 * (0.1 - CRITICAL), 0.1 - CRITICAL, (size_t)10 * CONFIGS);
    add_physical_mass(&data, 0);
    expect_critical_mass(&data, CRITICAL, NULL);
}

static void a_curved_pion_gives_the_root_of_its_parabola(void) {
    Dataset data = {0};
    for (int i = 4; i > 0; i--) {
        const double above = 0.04 * i;
        add_mass(&data, CRITICAL + above, 2 * above + 6 * above * above, above, CONFIGS);
    }
    Results results = analysed(&data, options);
    CHECK_NEAR(value_of(&results, "critical_mass"), CRITICAL, 1e-4);
    // The best line through 2 x + 6 x^2 at these x is 3.2 x - 0.048.
    CHECK_NEAR(value_of(&results, "critical_mass_linear"), CRITICAL + 0.015, 1e-4);
    results_release(&results);
}

// Two masses cannot show the curvature, so the error must allow for it.
static void the_error_of_a_straight_line_covers_the_curved_truth(void) {
    Dataset data = {0};
    for (int i = 4; i > 0; i -= 2) {
        const double above = 0.04 * i;
        add_mass(&data, CRITICAL + above, 2 * above + 6 * above * above, log1p(above), CONFIGS);
    }
    Results results = analysed(&data, options);
    for (int i = 0; i < 2; i++) {
        const Result root = result_of(&results, i ? "critical_mass_pcac" : "critical_mass", NAN);
        CHECK_NEAR(fabs(root.value - CRITICAL) / root.uncertainty.error, 0.85, 0.25);
    }
    results_release(&results);
}

// In a small volume the pion's mass levels off, and never reaches zero.
static void a_pion_that_levels_off_gives_no_critical_mass(void) {
    Dataset data = {0};
    for (int i = 3; i > 0; i--)
        add_mass(&data, CRITICAL + 0.04 * i, 0.1 + 0.02 * i * i, 0.04 * i, CONFIGS);
    Results results = analysed(&data, options);
    CHECK(is_withheld(result_of(&results, "critical_mass", NAN), "neither a line nor a parabola"));
    CHECK_NEAR(value_of(&results, "critical_mass_pcac"), CRITICAL, 1e-3);
    results_release(&results);
}

// Leaving the field out would bias the mean, because hard fields are not typical.
static void a_failed_measurement_leaves_only_its_own_series_without_a_mean(void) {
    Dataset data = {0};
    memcpy(add_series(&data, "a", 0.2, 1, 3), (double[]){1, 2, 3}, 3 * sizeof(double));
    memcpy(add_series(&data, "a", 0.1, 1, 3), (double[]){1, NAN, 3}, 3 * sizeof(double));
    Results results = analysed(&data, options);
    CHECK_NEAR(result_of(&results, "a", 0.2).value, 2, 1e-15);
    CHECK(is_withheld(result_of(&results, "a", 0.1), "failed"));
    results_release(&results);
}

// Each chain's plaquette relaxes to 0.7 from `start` above it.
static Results analyse_relaxing(uint64_t seed, int chains, double start, double time) {
    enum { LENGTH = 400 };
    const size_t configs = (size_t)chains * LENGTH;
    Dataset data = {.origins = test_allocate(configs, sizeof(Origin))};
    double *plaquettes = add_series(&data, "plaquette", NAN, 1, configs);
    double *charges = add_series(&data, "charge", NAN, 1, configs);
    for (size_t i = 0; i < configs; i++) {
        data.origins[i] = (Origin){(int64_t)i + 1, (int)(i / LENGTH)};
        plaquettes[i] =
            0.7 + start * exp(-(double)(i % LENGTH) / time) + 0.01 * gaussian(2 * seed, i);
        charges[i] = round(gaussian(2 * seed + 1, i));
    }
    return analysed(&data, (AnalysisOptions){NY, .volume = NY * NY, .is_chain = true});
}

static void an_unsettled_start_is_left_out_of_each_chain(void) {
    enum { TRIALS = 100 };
    for (int chains = 1; chains <= 3; chains += 2)
        for (int is_unsettled = 0; is_unsettled < 2; is_unsettled++) {
            describe_case("%d chains, unsettled: %d", chains, is_unsettled);
            double covered = 0;
            double cut = 0;
            for (uint64_t seed = 0; seed < TRIALS; seed++) {
                Results results = analyse_relaxing(seed, chains, 0.2 * is_unsettled, 5);
                const Result mean = result_of(&results, "plaquette", NAN);
                covered += fabs(mean.value - 0.7) <= mean.uncertainty.error;
                cut += value_of(&results, "unsettled_configurations") > 0;
                CHECK_SMALL(mean.uncertainty.error, 0.0015);
                results_release(&results);
            }
            CHECK_NEAR(covered / TRIALS, 0.7, 0.13);
            CHECK_NEAR(cut / TRIALS, is_unsettled, 0.02);
        }
}

static void a_chain_that_never_settles_has_no_averages(void) {
    Results results = analyse_relaxing(1, 1, 0.2, 150);
    CHECK(is_withheld(result_of(&results, "plaquette", NAN), "too short"));
    CHECK(is_withheld(result_of(&results, "charge_squared", NAN), "too short"));
    results_release(&results);
}

// At a large beta the compact action is Gaussian, but for corrections of order area / beta^2.
static void exact_loops_at_a_huge_beta_are_gaussian(void) {
    for (int area = 1; area <= 32; area *= 2) {
        CHECK_NEAR(theory_loop((Theory){true, 1e6, 64}, area),
                   theory_loop((Theory){false, 1e6, 64}, area), 2e-11);
        CHECK_NEAR(theory_loop((Theory){true, 0, 64}, area), 0, 0);
    }
}

static void duplicates_are_found_by_checksum_or_by_plaquette(void) {
    size_t originals[5];
    CHECK(find_duplicates(5, (uint64_t[]){7, 8, 7, 9, 10},
                          (double[]){0.5, 0.6, 0.5, 0.7, 0.6 - 3e-16}, originals,
                          &unexpected) == 2);
    CHECK(memcmp(originals, (size_t[]){0, 1, 0, 3, 1}, sizeof originals) == 0);
}

CU_TestInfo tests[] = {
    TEST(masses_past_the_critical_one_never_enter_its_fit),
    TEST(a_pion_that_gets_heavier_again_is_past_the_critical_mass),
    TEST(masses_on_fewer_configurations_join_the_fit),
    TEST(a_curved_pion_gives_the_root_of_its_parabola),
    TEST(the_error_of_a_straight_line_covers_the_curved_truth),
    TEST(a_pion_that_levels_off_gives_no_critical_mass),
    TEST(a_failed_measurement_leaves_only_its_own_series_without_a_mean),
    TEST(an_unsettled_start_is_left_out_of_each_chain),
    TEST(a_chain_that_never_settles_has_no_averages),
    TEST(exact_loops_at_a_huge_beta_are_gaussian),
    TEST(duplicates_are_found_by_checksum_or_by_plaquette),
    CU_TEST_INFO_NULL,
};

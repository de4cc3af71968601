#include "analysis/analysis.h"
#include "analysis/duplicates.h"
#include "support/fixtures.h"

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

static double value_of(const Results *results, const char *name) {
    for (size_t i = 0; i < results->result_count; i++)
        if (strcmp(results->results[i].name, name) == 0)
            return results->results[i].value;
    return NAN;
}

// Releases the data. The warnings must hold `warning`, or if that is NULL leave no mass out.
static void expect_critical_mass(Dataset *data, double expected, const char *warning) {
    Results results = {0};
    const AnalysisOptions options = {{NY, 4, 12}, .tolerance = 1e-10};
    CHECK(analyse(data, &options, &results, &unexpected));
    if (isnan(expected)) {
        CHECK(isnan(value_of(&results, "critical_mass")));
    } else {
        CHECK_NEAR(value_of(&results, "critical_mass"), expected, 1e-3);
        CHECK_NEAR(value_of(&results, "critical_mass_pcac"), expected, 1e-3);
    }
    CHECK((strstr(text_string(&results.warnings), warning ? warning : "past") != NULL) ==
          (warning != NULL));
    results_release(&results);
    dataset_release(data);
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
    Results results = {0};
    CHECK(
        analyse(&data, &(AnalysisOptions){{NY, 4, 12}, .tolerance = 1e-10}, &results, &unexpected));
    CHECK_NEAR(value_of(&results, "critical_mass"), CRITICAL, 1e-4);
    // The best line through 2 x + 6 x^2 at these x is 3.2 x - 0.048.
    CHECK_NEAR(value_of(&results, "critical_mass_linear"), CRITICAL + 0.015, 1e-4);
    CHECK(!strstr(text_string(&results.warnings), "differ"));
    results_release(&results);
    dataset_release(&data);
}

static void a_failed_configuration_leaves_all_masses_aligned(void) {
    Dataset data = {0};
    dataset_add(&data, (SeriesShape){"a", NO_TIME, 1}, 0.2, 3, &unexpected);
    dataset_add(&data, (SeriesShape){"a", NO_TIME, 1}, 0.1, 5, &unexpected);
    memcpy(data.series[0].values, (double[]){1, NAN, 3}, 3 * sizeof(double));
    memcpy(data.series[1].values, (double[]){1, 2, 3, NAN, 5}, 5 * sizeof(double));
    CHECK(dataset_drop_incomplete(&data) == 2);
    CHECK(data.series[0].configs == 2 && data.series[0].values[1] == 3);
    CHECK(data.series[1].configs == 3 && data.series[1].values[1] == 3 &&
          data.series[1].values[2] == 5);
    dataset_release(&data);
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
    TEST(a_failed_configuration_leaves_all_masses_aligned),
    TEST(exact_loops_at_a_huge_beta_are_gaussian),
    TEST(duplicates_are_found_by_checksum_or_by_plaquette),
    CU_TEST_INFO_NULL,
};

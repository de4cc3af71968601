#include "analysis/least_squares.h"
#include "support/fixtures.h"

enum { POINTS = 6, CONFIGS = 300, TRIALS = 300 };

typedef struct {
    double x[POINTS], values[CONFIGS][POINTS], deviations[POINTS + 1][CONFIGS];
    Estimate y[POINTS], result;
} Data;

// Points on 2 (x + 1) + bend x^2. Most of their noise is shared, and it grows with x.
static Points make_points(Data *d, uint64_t seed, double bend, size_t configs) {
    for (size_t i = 0; i < POINTS; i++) {
        const double x = d->x[i] = (double)i;
        for (size_t c = 0; c < configs; c++)
            d->values[c][i] = 2 * (x + 1) + bend * x * x +
                              (1 + x * x) * creal(complex_noise(2 * seed, c)) +
                              0.3 * creal(complex_noise(2 * seed + 1, c * POINTS + i));
        d->y[i].deviations = d->deviations[i];
        estimate_mean(&d->y[i], (Samples){&d->values[0][0], configs, POINTS, NULL}, (int)i);
    }
    d->result.deviations = d->deviations[POINTS];
    return (Points){POINTS, d->x, d->y};
}

static const Fit line = {2, .seeks_root = true};

static void the_right_model_has_a_chi2_of_one_and_honest_errors(void) {
    static Data d;
    double chi2[2] = {0, 0};
    double squared_misses[2] = {0, 0};
    double errors[2] = {0, 0};
    for (uint64_t trial = 0; trial < TRIALS; trial++) {
        const Points points = make_points(&d, trial, 0, CONFIGS);
        Fit fits[2] = {line, line};
        CHECK(fit_unweighted(&fits[0], points, &d.result, &unexpected));
        CHECK(fit_correlated(&fits[1], points, &d.result, &unexpected));
        for (int k = 0; k < 2; k++) {
            chi2[k] += fits[k].chi2_per_dof / TRIALS;
            squared_misses[k] += pow((fits[k].result + 1) / fits[k].error, 2) / TRIALS;
            errors[k] += fits[k].error / TRIALS;
        }
    }
    for (int k = 0; k < 2; k++) {
        CHECK_NEAR(chi2[k], 1, 0.25);
        CHECK_NEAR(squared_misses[k], 1, 0.25);
    }
    CHECK(errors[1] < 0.5 * errors[0]);
}

static void a_wrong_model_has_a_large_chi2(void) {
    static Data d;
    const Points points = make_points(&d, 1, 0.5, CONFIGS);
    Fit fits[2] = {line, line};
    CHECK(fit_unweighted(&fits[0], points, &d.result, &unexpected) && fits[0].chi2_per_dof > 20);
    CHECK(fit_correlated(&fits[1], points, &d.result, &unexpected) && fits[1].chi2_per_dof > 10);
}

static void too_few_configurations_carry_no_correlated_fit(void) {
    static Data d;
    Fit fit = line;
    CHECK(!fit_correlated(&fit, make_points(&d, 1, 0, 10 * POINTS - 1), &d.result, &unexpected));
}

static void only_a_root_at_which_the_polynomial_rises_counts(void) {
    static Data d;
    const Points points = make_points(&d, 1, 0, CONFIGS);
    const struct {
        int terms;
        double c[MOST_TERMS], root;
    } cases[] = {{2, {2, 2, 0}, -1},
                 {2, {2, -2, 0}, NAN},
                 {3, {3, 4, 1}, -1},
                 {3, {3, 2, -1}, -1},
                 {3, {3, 1, 1}, NAN}};
    for (int k = 0; k < COUNT_OF(cases); k++) {
        const double *c = cases[k].c;
        for (int i = 0; i < POINTS; i++)
            d.y[i].value = c[0] + c[1] * d.x[i] + c[2] * d.x[i] * d.x[i];
        Fit fit = {cases[k].terms, .seeks_root = true};
        CHECK(fit_unweighted(&fit, points, &d.result, &unexpected) == !isnan(cases[k].root));
        CHECK(isnan(cases[k].root) || fabs(fit.result - cases[k].root) < 1e-10);
    }
}

CU_TestInfo tests[] = {
    TEST(the_right_model_has_a_chi2_of_one_and_honest_errors),
    TEST(a_wrong_model_has_a_large_chi2),
    TEST(too_few_configurations_carry_no_correlated_fit),
    TEST(only_a_root_at_which_the_polynomial_rises_counts),
    CU_TEST_INFO_NULL,
};

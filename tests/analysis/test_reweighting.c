// Standard normal numbers x with the weights exp(a x) have the mean a and the variance 1.
#include "support/analysed.h"

#define MASS 0.1
enum { NY = 16 };

// The plaquette and the trace are both x. The determinant itself would overflow.
static Dataset normal_ensemble(uint64_t seed, size_t configs, double slope) {
    Dataset data = {0};
    double *plaquette = add_series(&data, "plaquette", NAN, 1, configs);
    double *log_det = add_series(&data, "log_det", MASS, 1, configs);
    double *phase = add_series(&data, "det_phase", MASS, 1, configs);
    double *trace = add_series(&data, "trace", MASS, 1, configs);
    for (size_t i = 0; i < configs; i++) {
        plaquette[i] = trace[i] = gaussian(seed, i);
        log_det[i] = 5000 + slope * trace[i];
        phase[i] = trace[i] < 0 ? M_PI : 0;
    }
    return data;
}

static Results reweighted(Dataset *data, int flavours) {
    return analysed(data, (AnalysisOptions){NY, .flavours = flavours, .weight_power = flavours});
}

static void errors_match_the_scatter_between_ensembles(void) {
    enum { ENSEMBLES = 300, CONFIGS = 1000 };
    double chi2 = 0;
    double effective = 0;
    for (uint64_t seed = 0; seed < ENSEMBLES; seed++) {
        Dataset data = normal_ensemble(seed, CONFIGS, 0.4);
        Results results = reweighted(&data, 2);
        const Result trace = result_of(&results, "trace", MASS);
        chi2 += pow((trace.value - 0.8) / trace.uncertainty.error, 2) / ENSEMBLES;
        effective += result_of(&results, "effective_fields", MASS).value / ENSEMBLES;
        CHECK_EQUAL(result_of(&results, "plaquette", MASS).value, trace.value);
        CHECK_SMALL(result_of(&results, "plaquette", NAN).value, 0.15);
        CHECK(isnan(result_of(&results, "det_sign", MASS).value) && results.warnings.length == 0);
        results_release(&results);
    }
    CHECK_NEAR(chi2, 1, 0.25);
    CHECK_NEAR(effective / CONFIGS, exp(-0.8 * 0.8), 0.01);
}

static void a_few_heavy_fields_give_no_averages(void) {
    Dataset data = normal_ensemble(1, 5000, 4);
    Results results = reweighted(&data, 2);
    CHECK(is_withheld(result_of(&results, "trace", MASS), "too few fields carry the weight"));
    CHECK(is_withheld(result_of(&results, "plaquette", MASS), "too few fields carry the weight"));
    CHECK_SMALL(result_of(&results, "plaquette", NAN).value, 0.1);
    results_release(&results);
}

// With the sign of x the mean is <|x|> / <sign>, under a normal distribution about the slope.
static void an_odd_number_of_flavours_has_the_sign(void) {
    const double slope = 0.5;
    const double sign = erf(slope * M_SQRT1_2);
    const double mean = slope + sqrt(2 / M_PI) * exp(-slope * slope / 2) / sign;
    Dataset data = normal_ensemble(1, 20000, slope);
    Results results = reweighted(&data, 1);
    const Result found_sign = result_of(&results, "det_sign", MASS);
    const Result trace = result_of(&results, "trace", MASS);
    CHECK_NEAR(found_sign.value, sign, 3 * found_sign.uncertainty.error);
    CHECK_NEAR(trace.value, mean, 3 * trace.uncertainty.error);
    CHECK_SMALL(trace.uncertainty.error, 0.05);
    results_release(&results);

    data = normal_ensemble(1, 2000, 0);
    results = reweighted(&data, 1);
    CHECK(is_withheld(result_of(&results, "trace", MASS), "mean sign"));
    results_release(&results);
}

// The trace is infinite where the weight is 0, and their product is unknown.
static void a_singular_field_has_no_weight_and_leaves_no_trace(void) {
    Dataset data = normal_ensemble(1, 200, 0);
    const double *plaquettes = dataset_find(&data, "plaquette", NAN)->values;
    double sum = 0;
    for (size_t i = 1; i < 200; i++)
        sum += plaquettes[i];
    dataset_find(&data, "log_det", MASS)->values[0] = -INFINITY;
    dataset_find(&data, "trace", MASS)->values[0] = NAN;
    add_series(&data, "condensate", MASS / 2, 1, 200);
    Results results = reweighted(&data, 2);
    CHECK_NEAR(result_of(&results, "plaquette", MASS).value, sum / 199, 1e-14);
    CHECK(is_withheld(result_of(&results, "trace", MASS), "singular"));
    CHECK(is_withheld(result_of(&results, "condensate", MASS / 2), "no determinants"));
    results_release(&results);
}

// The singlet's mass is 0.3 + 2 m at the PCAC mass m, and the pion is lighter.
static void add_mesons(Dataset *data, double m, int flavours) {
    enum { CONFIGS = 200 };
    const double m0 = m - 0.1;
    const char *const names[] = {"pion", "pcac", "eta_disconnected"};
    for (int i = 0; i < COUNT_OF(names); i++)
        add_series(data, names[i], m0, NY, CONFIGS);
    add_series(data, "log_det", m0, 1, CONFIGS);
    for (size_t i = 0; i < CONFIGS; i++)
        for (int t = 0; t < NY; t++) {
            const double distance = t - NY / 2.0;
            const double pion = cosh(sqrt(m) * distance);
            const double eta = cosh((0.3 + 2 * m + 0.002 * gaussian(3, i)) * distance) / 100;
            series_row(dataset_find(data, names[0], m0), i)[t] = pion;
            series_row(dataset_find(data, names[1], m0), i)[t] =
                -2 * m * sinh(sqrt(m) * distance) / sinh(sqrt(m));
            series_row(dataset_find(data, names[2], m0), i)[t] = (pion - eta) / flavours;
        }
}

static void the_singlet_is_taken_to_massless_fermions(void) {
    Dataset data = {0};
    for (int i = 3; i > 0; i--)
        add_mesons(&data, 0.03 * i, 3);
    Results results = reweighted(&data, 3);
    const Result massless = result_of(&results, "eta_mass_massless", NAN);
    CHECK_NEAR(massless.uncertainty.error, 0.002 / sqrt(200), 1e-4);
    CHECK_NEAR(massless.value, 0.3, 3 * massless.uncertainty.error);
    CHECK_NEAR(result_of(&results, "eta_mass_slope", NAN).value, 2, 0.01);
    results_release(&results);
}

CU_TestInfo tests[] = {TEST(the_singlet_is_taken_to_massless_fermions),
                       TEST(errors_match_the_scatter_between_ensembles),
                       TEST(a_few_heavy_fields_give_no_averages),
                       TEST(an_odd_number_of_flavours_has_the_sign),
                       TEST(a_singular_field_has_no_weight_and_leaves_no_trace),
                       CU_TEST_INFO_NULL};

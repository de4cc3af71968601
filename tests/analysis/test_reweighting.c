// Standard normal numbers x with the weights exp(a x) have the mean a and the variance 1.
#include "analysis/analysis.h"
#include "support/fixtures.h"

#define MASS 0.1
enum { NY = 16 };

static double normal(uint64_t seed, size_t i) {
    const Complex u = complex_noise(seed, i);
    return sqrt(-2 * log((1 + creal(u)) / 2)) * cos(M_PI * cimag(u));
}

static double *add_number(Dataset *data, const char *name, double mass, size_t configs) {
    SeriesShape shape = {"", NO_TIME, 1};
    snprintf(shape.name, sizeof shape.name, "%s", name);
    dataset_add(data, shape, mass, configs, &unexpected);
    return dataset_find(data, name, mass)->values;
}

// The plaquette and the trace are both x. The determinant itself would overflow.
static Dataset normal_ensemble(uint64_t seed, size_t configs, double slope) {
    Dataset data = {0};
    double *plaquette = add_number(&data, "plaquette", NAN, configs);
    double *log_det = add_number(&data, "log_det", MASS, configs);
    double *phase = add_number(&data, "det_phase", MASS, configs);
    double *trace = add_number(&data, "trace", MASS, configs);
    for (size_t i = 0; i < configs; i++) {
        plaquette[i] = trace[i] = normal(seed, i);
        log_det[i] = 5000 + slope * trace[i];
        phase[i] = trace[i] < 0 ? M_PI : 0;
    }
    return data;
}

// Releases the data.
static Results analysed(Dataset *data, int flavours) {
    Results results = {0};
    CHECK(analyse(data,
                  &(AnalysisOptions){{NY, 4, 12}, .flavours = flavours, .weight_power = flavours},
                  &results, &unexpected));
    dataset_release(data);
    return results;
}

static Result result_of(const Results *results, const char *name, double mass) {
    for (const Result *r = results->results; r < results->results + results->result_count; r++)
        if (strcmp(r->name, name) == 0 && (r->mass == mass || (isnan(r->mass) && isnan(mass))))
            return *r;
    return (Result){.value = NAN};
}

static bool warns(const Results *results, const char *words) {
    return strstr(text_string(&results->warnings), words);
}

static void errors_match_the_scatter_between_ensembles(void) {
    enum { ENSEMBLES = 300, CONFIGS = 1000 };
    double chi2 = 0;
    double effective = 0;
    for (uint64_t seed = 0; seed < ENSEMBLES; seed++) {
        Dataset data = normal_ensemble(seed, CONFIGS, 0.4);
        Results results = analysed(&data, 2);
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

static double square_of_mean(const double *means, const void *context) {
    (void)context;
    return means[0] * means[0];
}

// The larger count is past that at which functions are linearised.
static void functions_of_weighted_means_have_their_errors(void) {
    for (size_t count = 3000; count <= 30000; count *= 10) {
        double *x = test_allocate(3 * count, sizeof *x);
        double *weights = x + count;
        for (size_t i = 0; i < count; i++)
            weights[i] = exp(x[i] = normal(1, i));
        const Samples samples = {x, count, 1, weights};
        Estimate estimate = {.deviations = weights + count};
        estimate_mean(&estimate, samples, 0);
        const double mean = estimate.value;
        const double error = estimate_uncertainty(&estimate).error;
        CHECK_NEAR(error / sqrt(2 * M_E / (double)count), 1, 0.3);
        estimate_function(&estimate, samples, square_of_mean, NULL, (double[3]){0});
        CHECK_NEAR(estimate.value, mean * mean, 1e-12);
        CHECK_NEAR(estimate_uncertainty(&estimate).error / (2 * mean * error), 1, 0.01);
        free(x);
    }
}

static void few_heavy_fields_and_negative_determinants_are_reported(void) {
    Dataset data = normal_ensemble(1, 5000, 4);
    Results results = analysed(&data, 2);
    CHECK(warns(&results, "too few fields carry the weight at m0 = 0.1"));
    results_release(&results);

    data = normal_ensemble(1, 5000, 0.5);
    results = analysed(&data, 1);
    const Result sign = result_of(&results, "det_sign", MASS);
    CHECK_NEAR(sign.value, erf(0.5 * M_SQRT1_2), 3 * sign.uncertainty.error);
    CHECK(warns(&results, "negative determinant") && !warns(&results, "too few"));
    results_release(&results);
}

static void weights_stay_with_their_fields(void) {
    Dataset data = normal_ensemble(1, 200, 0.5);
    dataset_find(&data, "log_det", MASS)->values[3] = -INFINITY;
    dataset_find(&data, "trace", MASS)->values[3] = NAN;
    memset(add_number(&data, "condensate", MASS / 2, 200), 0, 200 * sizeof(double));
    Results results = analysed(&data, 2);
    CHECK_NEAR(result_of(&results, "trace", MASS).value,
               result_of(&results, "plaquette", MASS).value, 1e-14);
    CHECK(isnan(result_of(&results, "condensate", MASS / 2).value));
    CHECK(warns(&results, "condensate at m0 = 0.05 is left out"));
    results_release(&results);
}

// The singlet's mass is 0.3 + 2 m at the PCAC mass m, and the pion is lighter.
static void add_mesons(Dataset *data, double m, int flavours) {
    enum { CONFIGS = 200 };
    const double m0 = m - 0.1;
    const char *const names[] = {"pion", "pcac", "eta_disconnected"};
    for (int i = 0; i < COUNT_OF(names); i++) {
        SeriesShape shape = {"", 0, NY};
        snprintf(shape.name, sizeof shape.name, "%s", names[i]);
        dataset_add(data, shape, m0, CONFIGS, &unexpected);
    }
    memset(add_number(data, "log_det", m0, CONFIGS), 0, CONFIGS * sizeof(double));
    for (size_t i = 0; i < CONFIGS; i++)
        for (int t = 0; t < NY; t++) {
            const double distance = t - NY / 2.0;
            const double pion = cosh(sqrt(m) * distance);
            const double eta = cosh((0.3 + 2 * m + 0.002 * normal(3, i)) * distance) / 100;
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
    Results results = analysed(&data, 3);
    const Result massless = result_of(&results, "eta_mass_massless", NAN);
    CHECK_NEAR(massless.uncertainty.error, 0.002 / sqrt(200), 3e-5);
    CHECK_NEAR(massless.value, 0.3, 3 * massless.uncertainty.error);
    CHECK_NEAR(result_of(&results, "eta_mass_slope", NAN).value, 2, 1e-3);
    results_release(&results);
}

CU_TestInfo tests[] = {TEST(the_singlet_is_taken_to_massless_fermions),
                       TEST(errors_match_the_scatter_between_ensembles),
                       TEST(functions_of_weighted_means_have_their_errors),
                       TEST(few_heavy_fields_and_negative_determinants_are_reported),
                       TEST(weights_stay_with_their_fields),
                       CU_TEST_INFO_NULL};

// Masses from made-up correlators whose spectrum is known.
#include "support/analysed.h"

#define M0 0.1
#define PION 0.4
enum { TRIALS = 100, CONFIGS = 300 };

// A tower of states, each of which moves from field to field. `gap` is negative for a lighter one.
static double *add_pion(Dataset *data, uint64_t seed, int ny, double gap, double noise) {
    double *values = add_series(data, "pion", M0, ny, CONFIGS);
    double *plaquettes = add_series(data, "plaquette", NAN, 1, CONFIGS);
    for (size_t i = 0; i < CONFIGS; i++) {
        plaquettes[i] = 0.94;
        double walk = 0; // of the logarithm, with a mean of 1 for its exponential
        for (int t = 0; t <= ny / 2; t++) {
            walk += noise * gaussian(seed, i * (size_t)ny + (size_t)t) - noise * noise / 2;
            double sum = 0;
            for (int state = 0; state < 3; state++)
                sum += exp(-(PION + state * gap) * t) + exp(-(PION + state * gap) * (ny - t));
            values[i * (size_t)ny + (size_t)t] = values[i * (size_t)ny + (size_t)((ny - t) % ny)] =
                sum * exp(walk);
        }
    }
    return values;
}

static Result pion_mass(Dataset *data, int ny, Window window) {
    Results results = analysed(data, (AnalysisOptions){ny, window, .tolerance = 1e-12});
    const Result mass = result_of(&results, "pion_mass", M0);
    results_release(&results);
    return mass;
}

// On the shorter lattice the effective mass is still 0.007 too high at its last time.
static void errors_cover_the_ground_state_on_short_and_long_lattices(void) {
    for (int ny = 16; ny <= 48; ny += 32) {
        describe_case("ny = %d", ny);
        double covered = 0;
        for (uint64_t seed = 0; seed < TRIALS; seed++) {
            Dataset data = {0};
            add_pion(&data, seed, ny, 0.7, 0.03);
            const Result mass = pion_mass(&data, ny, (Window){0});
            covered += fabs(mass.value - PION) <= mass.uncertainty.error;
            CHECK(!(mass.uncertainty.error > 0.01));
        }
        CHECK_NEAR(covered / TRIALS, 0.72, 0.14);
    }
}

static void a_correlator_without_noise_is_fitted_exactly(void) {
    for (int ny = 64; ny <= 1024; ny *= 16) {
        Dataset data = {0};
        add_pion(&data, 1, ny, 1.5, 0);
        CHECK_NEAR(pion_mass(&data, ny, (Window){0}).value, PION, 1e-5);
    }
}

static void what_no_fit_describes_has_no_mass_and_a_reason(void) {
    enum { NY = 16 };
    Dataset data = {0};
    double *values = add_pion(&data, 1, NY, 0.7, 0.003);
    for (size_t i = 0; i < (size_t)CONFIGS * NY; i += 2)
        values[i] *= 1.01;
    CHECK(is_withheld(pion_mass(&data, NY, (Window){0}), "no fit describes"));

    data = (Dataset){0};
    values = add_pion(&data, 1, NY, 0.7, 0.03);
    for (size_t t = 0; t < NY; t++)
        values[t] += 100;
    CHECK(is_withheld(pion_mass(&data, NY, (Window){0}), "exceptional"));

    data = (Dataset){0};
    add_pion(&data, 1, NY, 0.7, 0.03);
    CHECK(is_withheld(pion_mass(&data, NY, (Window){6, 10}), "the window has too few times"));
}

// The singlet has the mass 0.6, and each field adds a constant that is far larger than its signal.
static void the_singlet_has_its_own_window_and_ignores_a_constant(void) {
    enum { NY = 32 };
    Dataset data = {0};
    const double *pion = add_pion(&data, 1, NY, 0.7, 0.03);
    double *loops = add_series(&data, "eta_disconnected", M0, NY, CONFIGS);
    for (size_t i = 0; i < (size_t)CONFIGS * NY; i++) {
        const double eta = cosh(0.6 * ((double)(i % NY) - NY / 2.0)) / cosh(0.6 * NY / 2);
        loops[i] = (pion[i] - eta - 0.1 * (1 + gaussian(2, i / NY)) - 0.003 * gaussian(3, i)) / 2;
    }
    Results results = analysed(
        &data, (AnalysisOptions){NY, {10, 22}, .volume = NY * NY, .flavours = 2, .sea_mass = M0});
    const Result eta = result_of(&results, "eta_mass", M0);
    CHECK_NEAR(eta.value, 0.6, 3 * eta.uncertainty.error);
    CHECK_SMALL(eta.uncertainty.error, 0.02);
    CHECK(result_of(&results, "eta_window_first", M0).value < 10);
    CHECK(result_of(&results, "window_first", M0).value >= 10);
    results_release(&results);
}

CU_TestInfo tests[] = {
    TEST(errors_cover_the_ground_state_on_short_and_long_lattices),
    TEST(a_correlator_without_noise_is_fitted_exactly),
    TEST(what_no_fit_describes_has_no_mass_and_a_reason),
    TEST(the_singlet_has_its_own_window_and_ignores_a_constant),
    CU_TEST_INFO_NULL,
};

// The analysis of the observable mesons, on made-up arrays whose levels are known.
#include "support/analysed.h"

#define M0 0.1
#define BETA 3.0
#define PLAQUETTE 0.85
#define DECAY_CONSTANT 0.4
#define SHIFT 0.1
#define ETA 0.35
#define SIGMA 0.5
enum { NX = 16, NY = 24, STATES = 4, CONFIGS = 400 };

static const double energies[STATES] = {0.3, 0.95, 1.8, 2.6};
static const double overlaps[3][STATES] = {
    {1, 1, 1, 1}, {1, 0.5, -0.2, 0.1}, {0.7, -0.3, 0.2, 0.05}};

typedef struct {
    Dataset data;
    uint64_t seed, drawn;
} Ensemble;

static double draw(Ensemble *e) {
    return gaussian(e->seed, e->drawn++);
}

#define series_of(e, ...) add_series(&(e)->data, phrase(__VA_ARGS__).text, M0, NY, CONFIGS)

static double state(double energy, int t) {
    return exp(-energy * t) + exp(-energy * (NY - t));
}

// A factor with the mean 1 that wanders with the distance from the source, as a correlator's does.
static void wander(Ensemble *e, double factors[NY]) {
    double walk = 0;
    for (int t = 0; t <= NY / 2; t++) {
        walk += 0.03 * draw(e) - 0.03 * 0.03 / 2;
        factors[t] = factors[(NY - t) % NY] = exp(walk);
    }
}

static void add_connected(Ensemble *e, const char *gamma, double scale) {
    double *local = series_of(e, "meson_%s", gamma);
    double *pairs[6];
    for (int pair = 0; pair < 6; pair++)
        pairs[pair] = series_of(e, "gevp_%s_0_%d", gamma, pair);
    for (size_t i = 0; i < CONFIGS; i++)
        for (int n = 0; n < STATES; n++) {
            double factors[NY];
            wander(e, factors);
            for (int t = 0; t < NY; t++)
                for (int a = 0, pair = 0; a < 3; a++)
                    for (int b = 0; b <= a; b++)
                        pairs[pair++][i * NY + t] += scale * overlaps[a][n] * overlaps[b][n] *
                                                     state(energies[n], t) * factors[t];
        }
    memcpy(local, pairs[0], sizeof(double[CONFIGS][NY]));
}

static void add_pions(Ensemble *e) {
    add_connected(e, "pseudoscalar", 1);
    add_connected(e, "vector", pow(DECAY_CONSTANT, 2) * *energies);
    series_of(e, "meson_axial");
    double *two = series_of(e, "two_pions");
    for (size_t i = 0; i < CONFIGS; i++) {
        double factors[NY];
        wander(e, factors);
        const double constant = 1e-3 * (1 + 0.1 * draw(e));
        for (int t = 0; t < NY; t++)
            two[i * NY + t] = constant + factors[t] * (state(2 * *energies + SHIFT, t) +
                                                       state(energies[0] + energies[1] + SHIFT, t));
    }
}

// A free field with the action sum of ((A(y + 1) - A(y))^2 + 4 sinh^2(mass / 2) A^2) / 2.
static void add_free_field(Ensemble *e, double mass, double weight, double a[NY]) {
    const double step = exp(-mass);
    const double size = weight / sqrt(2 * sinh(mass)) * sqrt(1 - step * step) / (1 - pow(step, NY));
    double kicks[NY];
    double sum = 0;
    for (int y = 0; y < NY; y++)
        sum = step * sum + (kicks[y] = size * draw(e));
    for (int y = 0; y < NY; y++)
        a[y] += sum = step * sum + (1 - pow(step, NY)) * kicks[y];
}

// The gauge field is one free field. The quarks' current gives it its mass, and has a little noise
// of its own. `rows` are the electric field, the current and the vector loop.
static void set_gauge_field(Ensemble *e, double mass, double *const rows[3], size_t i) {
    double a[NY] = {0};
    add_free_field(e, mass, sqrt(NX * PLAQUETTE / BETA), a);
    for (int y = 0; y < NY; y++) {
        rows[0][i * NY + y] = a[y] - a[(y + 1) % NY];
        rows[1][i * NY + y] = -BETA * pow(2 * sinh(mass / 2), 2) * a[y] / 2 + 0.1 * draw(e);
        rows[2][i * NY + y] = a[y] + draw(e);
    }
}

// The scalar's loops have a large value in the vacuum. Each tenth field has the sign -1, and is
// cancelled by the next one. Their singlet has another mass.
static void add_singlets(Ensemble *e, bool has_signs) {
    add_connected(e, "vector", 1e-9);
    add_connected(e, "scalar", 1e-9);
    double *const rows[3] = {series_of(e, "slice_electric_0"), series_of(e, "slice_current_0"),
                             series_of(e, "slice_vector_0_0")};
    double *signs = add_series(&e->data, has_signs ? "det_sign" : "unused", NAN, 1, CONFIGS);
    double *loops[3];
    for (int a = 0; a < 3; a++)
        loops[a] = series_of(e, "slice_scalar_0_%d", a);
    for (size_t i = 0; i < CONFIGS; i++) {
        signs[i] = i % 10 == 0 ? -1 : 1;
        set_gauge_field(e, has_signs && i % 10 < 2 ? 1.5 * ETA : ETA, rows, i);
        for (int n = 0; n < 3; n++) {
            double field[NY] = {0};
            add_free_field(e, SIGMA + 0.7 * n, 1, field);
            for (int a = 0; a < 3; a++)
                for (int y = 0; y < NY; y++)
                    loops[a][i * NY + y] += 10 + overlaps[a][n] * field[y];
        }
    }
}

static Ensemble ensemble_of(uint64_t seed) {
    Ensemble e = {.seed = seed};
    double *plaquettes = add_series(&e.data, "plaquette", NAN, 1, CONFIGS);
    for (size_t i = 0; i < CONFIGS; i++)
        plaquettes[i] = PLAQUETTE;
    return e;
}

static AnalysisOptions options_with(int flavours) {
    return (AnalysisOptions){NY,
                             .volume = NX * NY,
                             .beta = BETA,
                             .is_compact = true,
                             .flavours = flavours,
                             .sea_mass = M0};
}

static Results pions_analysed(uint64_t seed, int flavours) {
    Ensemble e = ensemble_of(seed);
    add_pions(&e);
    series_of(&e, "slice_electric_0");
    series_of(&e, "slice_current_0");
    AnalysisOptions options = options_with(flavours);
    options.is_compact = false;
    return analysed(&e.data, options);
}

static Results singlets_analysed(uint64_t seed, bool has_signs, AnalysisOptions options) {
    Ensemble e = ensemble_of(seed);
    add_singlets(&e, has_signs);
    add_connected(&e, "pseudoscalar", 1);
    series_of(&e, "meson_axial");
    series_of(&e, "two_pions");
    return analysed(&e.data, options);
}

typedef struct {
    const char *name;
    double truth, largest_error;
    double squares; // of the distances from the truth, in errors
} Expected;

enum { TRIALS = 30 };

static void add_trial(Results results, Expected *all, int count) {
    for (Expected *x = all; x < all + count; x++) {
        describe_case("%s", x->name);
        const Result found = result_of(&results, x->name, M0);
        CHECK(!(found.uncertainty.error > x->largest_error));
        // A missing value counts as 2 errors.
        x->squares += found.reason ? 4 : pow((found.value - x->truth) / found.uncertainty.error, 2);
    }
    results_release(&results);
}

static void check_errors(const Expected *all, int count) {
    for (const Expected *x = all; x < all + count; x++) {
        describe_case("%s", x->name);
        CHECK_NEAR(sqrt(x->squares / TRIALS), 0.8, 0.5);
    }
}

static void errors_cover_the_pions(void) {
    Expected all[] = {{"pion_mass", *energies, .largest_error = 0.002},
                      {"pseudoscalar_excited", energies[1], .largest_error = 0.003},
                      {"pion_decay_constant", DECAY_CONSTANT, .largest_error = 0.005},
                      {"two_pion_shift", SHIFT, .largest_error = 0.03}};
    for (uint64_t seed = 0; seed < TRIALS; seed++)
        add_trial(pions_analysed(seed, 0), all, COUNT_OF(all));
    check_errors(all, COUNT_OF(all));
}

static void errors_cover_the_singlets_with_and_without_signs(void) {
    for (int has_signs = 0; has_signs <= 1; has_signs++) {
        Expected all[] = {{"eta_mass", ETA, .largest_error = has_signs ? 0.05 : 0.02},
                          {"sigma_mass", SIGMA, .largest_error = 0.2}};
        for (uint64_t seed = 0; seed < TRIALS; seed++)
            add_trial(singlets_analysed(seed, has_signs, options_with(2)), all, COUNT_OF(all));
        check_errors(all, COUNT_OF(all));
    }
}

static void the_equation_of_motion_is_used_only_where_it_holds(void) {
    AnalysisOptions options[3] = {options_with(2), options_with(2), options_with(2)};
    options[1].beta = 0;
    options[2].beta *= 1.2;
    Result etas[3];
    for (int i = 0; i < 3; i++) {
        Results results = singlets_analysed(1, false, options[i]);
        etas[i] = result_of(&results, "eta_mass", M0);
        CHECK(warns(&results, "equation of motion") == (i == 2));
        results_release(&results);
    }
    CHECK(etas[1].uncertainty.error > 4 * etas[0].uncertainty.error);
    CHECK(etas[2].value == etas[1].value);
}

static void only_particles_get_masses(void) {
    Results results = pions_analysed(1, 1);
    CHECK(is_withheld(result_of(&results, "pion_mass", M0), "no pion"));
    const char *const absent[] = {"pseudoscalar_energy", "pion_decay_constant", "two_pion_shift",
                                  "sigma_mass"};
    for (int i = 0; i < COUNT_OF(absent); i++)
        CHECK(!*result_of(&results, absent[i], M0).name);
    results_release(&results);

    AnalysisOptions options[3] = {options_with(0), options_with(2), options_with(2)};
    options[1].sea_mass = 2 * M0;
    options[2].has_other_sea = true;
    for (int i = 0; i < 3; i++) {
        results = singlets_analysed(1, false, options[i]);
        CHECK(is_withheld(result_of(&results, "eta_mass", M0), "sea fermions"));
        CHECK(isnan(result_of(&results, "sigma_mass", M0).value));
        CHECK(!*result_of(&results, "scalar_energy", M0).name);
        results_release(&results);
    }
}

CU_TestInfo tests[] = {
    TEST(errors_cover_the_pions),
    TEST(errors_cover_the_singlets_with_and_without_signs),
    TEST(the_equation_of_motion_is_used_only_where_it_holds),
    TEST(only_particles_get_masses),
    CU_TEST_INFO_NULL,
};

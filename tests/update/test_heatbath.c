#include "base/random.h"
#include "base/threads.h"
#include "gauge/gauge_kernels.h"
#include "gauge/observables.h"
#include "gauge_io/gauge_file.h"
#include "support/fixtures.h"
#include "support/table.h"
#include "update/flux_step.h"
#include "update/updater.h"

static void stored_fields_have_their_plaquette_and_charge(void) {
    static const struct {
        const char *name;
        GaugeObservables expected;
    } fields[] = {{"field_12x8.h5", {0.531583042125, 2}}, {"field_128.h5", {0.603089657338, -11}}};
    for (int i = 0; i < COUNT_OF(fields); i++) {
        Fixture f = fixture_stored(fields[i].name);
        CHECK_NEAR(gauge_observables(f.gauge).plaquette, fields[i].expected.plaquette, 1e-12);
        CHECK_EQUAL(gauge_observables(f.gauge).charge, fields[i].expected.charge);
        fixture_destroy(&f);
    }
}

static void sweep_once(const Fixture *f, double beta, uint64_t seed, uint32_t number) {
    const Updater updater = {&heatbath_update, {beta, seed, .winding = true}, NULL};
    updater_step(&updater, f->gauge, &(UpdateStep){.number = number});
}

static void run_sweeps(const Fixture *f, uint32_t first, uint32_t last) {
    if (first == 1)
        gauge_set_hot(f->gauge, 9);
    for (uint32_t sweep = first; sweep <= last; sweep++)
        sweep_once(f, 1.5, 9, sweep);
}

static void the_chain_is_the_same_bit_for_bit(void) {
    enum { NX = 262, NY = 38 }; // wider than a batch, and large enough for threads
    const int threads = threads_count();
    threads_set_count(1);
    Fixture alone = fixture_on(COMM_ALONE, NX, NY, NULL, ISA_BASELINE);
    run_sweeps(&alone, 1, 10);
    threads_set_count(threads);
    double *expected = whole_angles(alone.gauge);
    for (Isa isa = 0; isa < ISA_COUNT; isa++)
        for (int shape[2] = {0}; isa_available(isa) && next_grid(NX, NY, shape);) {
            describe_case("%s, %d x %d ranks", isa_name(isa), shape[X], shape[Y]);
            Fixture before = fixture_on(comm_world(), NX, NY, shape, isa);
            Fixture after = fixture_unit(NX, NY);
            const Path path = scratch_path("half_way.h5");
            run_sweeps(&before, 1, 5);
            gauge_file_write(path.text, before.gauge, &(Provenance){0}, NULL, &unexpected);
            gauge_file_read(path.text, DEFAULT_AXES, 0, after.gauge, &(GaugeFileInfo){0},
                            &unexpected);
            run_sweeps(&after, 6, 10);
            double *angles = whole_angles(after.gauge);
            int different = 0;
            for (int i = 0; i < 2 * NX * NY; i++)
                different += angles[i] != expected[i];
            CHECK_EQUAL(different, 0);
            CHECK_EQUAL(gauge_observables(after.gauge).plaquette,
                        gauge_observables(alone.gauge).plaquette);
            free(angles);
            fixture_destroy(&after);
            fixture_destroy(&before);
        }
    free(expected);
    fixture_destroy(&alone);
}

static void far_apart_links_have_streams_of_their_own(void) {
    const RandomStream stream = {1, RANDOM_HEATBATH, 1, 0};
    for (int bit = 16; bit < 64; bit += 8)
        CHECK(random_uniforms(stream, 5).first !=
              random_uniforms(stream, 5 + (UINT64_C(1) << bit)).first);
    const Lattice last = lattice_geometry((int[]){1 << 17, 1 << 17}, (int[]){256, 256}, 65535);
    CHECK(global_index(&last, Y, 511, 511) == (UINT64_C(1) << 35) - 1);
}

typedef struct {
    double mean, error;
} Estimate;

enum { PLAQUETTE, CHARGE_SQUARED, CHARGE_LAG, LOOP_X_LAG, LOOP_Y_LAG, QUANTITY_COUNT };

static double polyakov_phase(const Gauge *gauge, int mu) {
    double sum = 0;
    for (int i = 0; i < gauge->lattice->size[mu]; i++)
        sum += mu == X ? gauge_row(gauge, X, 0)[i] : gauge_row(gauge, Y, i)[0];
    return sum;
}

// Bins are much longer than the autocorrelation times here. The last three quantities are the
// correlations between one sweep and the next.
static void measure(int n, double beta, int sweeps_per_bin, Estimate results[QUANTITY_COUNT]) {
    enum { BINS = 30 };
    Fixture f = fixture_on(COMM_ALONE, n, n, NULL, isa_best());
    memset(results, 0, QUANTITY_COUNT * sizeof *results);
    uint32_t sweep = 0;
    int64_t charge = 0;
    for (int bin = -2; bin < BINS; bin++) {
        double sums[QUANTITY_COUNT] = {0};
        for (int i = 0; i < sweeps_per_bin; i++) {
            const double loops[2] = {polyakov_phase(f.gauge, X), polyakov_phase(f.gauge, Y)};
            sweep_once(&f, beta, 11, ++sweep);
            const GaugeObservables found = gauge_observables(f.gauge);
            sums[PLAQUETTE] += found.plaquette;
            sums[CHARGE_SQUARED] += (double)(found.charge * found.charge);
            sums[CHARGE_LAG] += (double)(found.charge * charge);
            for (int mu = X; mu <= Y; mu++)
                sums[LOOP_X_LAG + mu] += cos(polyakov_phase(f.gauge, mu) - loops[mu]);
            charge = found.charge;
        }
        for (int k = 0; bin >= 0 && k < QUANTITY_COUNT; k++) {
            results[k].mean += sums[k] / sweeps_per_bin / BINS;
            results[k].error += pow(sums[k] / sweeps_per_bin, 2) / BINS;
        }
    }
    for (int k = 0; k < QUANTITY_COUNT; k++)
        results[k].error = sqrt((results[k].error - pow(results[k].mean, 2)) / (BINS - 1));
    fixture_destroy(&f);
}

#define CHECK_ESTIMATE(estimate, exact) CHECK_NEAR((estimate).mean, exact, 4 * (estimate).error)

static void check_averages(bool on_large_lattices) {
    enum { NX, BETA = 2, EXACT_PLAQUETTE, EXACT_SQUARE };
    int count;
    TableRow *rows = table_read("exact_gauge.csv", &count);
    for (const TableRow *row = rows; row < rows + count; row++) {
        const int n = (int)row->number[NX];
        if ((n > 32) != on_large_lattices)
            continue;
        describe_case("%d x %d, beta = %g", n, n, row->number[BETA]);
        Estimate found[QUANTITY_COUNT];
        measure(n, row->number[BETA], n == 4 ? 4000 : n == 128 ? 100 : 400, found);
        CHECK_ESTIMATE(found[PLAQUETTE], row->number[EXACT_PLAQUETTE]);
        CHECK_ESTIMATE(found[CHARGE_SQUARED], row->number[EXACT_SQUARE]);
        CHECK(found[PLAQUETTE].error < 1e-3);
        CHECK(found[CHARGE_SQUARED].error < 0.1 * row->number[EXACT_SQUARE]);
    }
    free(rows);
}

static void averages_agree_with_the_exact_ones(void) {
    check_averages(false);
}

static void long_averages_on_large_lattices(void) {
    check_averages(true);
}

static void extreme_betas_give_their_limits(void) {
    Estimate found[QUANTITY_COUNT];
    measure(16, 0, 50, found);
    CHECK_ESTIMATE(found[PLAQUETTE], 0);
    CHECK_ESTIMATE(found[CHARGE_SQUARED], 256 / 12.0);
    measure(16, 1e4, 50, found);
    CHECK_ESTIMATE(found[PLAQUETTE], 1 - (1 - 1 / 256.0) / 2e4);
    CHECK(found[PLAQUETTE].error < 2e-7);
    CHECK_EQUAL(found[CHARGE_SQUARED].mean, 0);
}

// The exact squared charge is from Z = sum I_n(beta)^V with a theta term.
static void one_sweep_forgets_the_charge_and_the_polyakov_loops(void) {
    Estimate found[QUANTITY_COUNT];
    measure(32, 50, 200, found);
    CHECK_ESTIMATE(found[CHARGE_SQUARED], 0.523371);
    CHECK(found[CHARGE_SQUARED].error < 0.02);
    for (int k = CHARGE_LAG; k < QUANTITY_COUNT; k++) {
        CHECK_ESTIMATE(found[k], 0);
        CHECK(found[k].error < 0.02);
    }
}

static void a_flux_step_removes_any_charge_at_once(void) {
    Fixture f = fixture_unit(12, 8);
    int charged = 0;
    for (uint32_t number = 1; number <= 20; number++) {
        flux_step(f.gauge, 0, 1, number);
        charged += llabs(gauge_observables(f.gauge).charge) > 24;
        flux_step(f.gauge, 1e4, 2, number);
        CHECK_NEAR(gauge_observables(f.gauge).plaquette, 1, 1e-14);
    }
    CHECK(charged > 3);
    fixture_destroy(&f);
}

// The power of the longest wave of the plaquette angles in y, which is 1 / beta in equilibrium.
static double power_of_longest_wave(const Gauge *gauge) {
    const int *size = gauge->lattice->size;
    Complex sum = 0;
    for (int y = 0; y < size[Y]; y++)
        for (int x = 0; x < size[X]; x++)
            sum += cexp(2 * M_PI * I * y / size[Y]) *
                   sin(gauge_row(gauge, X, y)[x] + gauge_row(gauge, Y, y)[x + 1] -
                       gauge_row(gauge, X, y + 1)[x] - gauge_row(gauge, Y, y)[x]);
    return pow(cabs(sum), 2) / (double)lattice_volume(gauge->lattice);
}

// Sweeps alone would need thousands to settle that wave.
static void a_short_thermalisation_settles_the_longest_waves(void) {
    enum { SEEDS = 100, BETA = 20 };
    Fixture f = fixture_on(COMM_ALONE, 4, 256, NULL, isa_best());
    for (int is_hot = 0; is_hot < 2; is_hot++) {
        double power = 0;
        for (uint64_t seed = 0; seed < SEEDS; seed++) {
            const UpdateOptions options = {
                BETA, seed, .hmc = {.thermalize = 5, .starts_afresh = true}, .winding = true};
            Updater updater;
            REQUIRE(updater_start(&updater, &heatbath_update, options, f.lattice, &unexpected));
            if (is_hot)
                gauge_set_hot(f.gauge, seed);
            else
                gauge_set_unit(f.gauge);
            for (uint32_t sweep = 1; sweep <= 5; sweep++)
                updater_step(&updater, f.gauge, &(UpdateStep){.number = sweep});
            power += power_of_longest_wave(f.gauge) / SEEDS;
            owner_destroy(updater.workspace);
        }
        CHECK_NEAR(BETA * power, 1, 4 / sqrt(SEEDS));
    }
    fixture_destroy(&f);
}

// Kolmogorov's distance between the draws of k and their distribution.
static double distance_from_flux_weights(int volume, double kappa, double angle) {
    enum { DRAWS = 20000 };
    const double z[2] = {kappa * cos(angle), kappa * sin(angle)};
    int *counts = calloc((size_t)volume, sizeof *counts);
    for (uint32_t step = 0; step < DRAWS; step++) {
        const RandomStream stream = {3, RANDOM_FLUX, step, 0};
        const int64_t k = gauge_kernels_for(isa_best())->draw_flux(z, 1, volume, stream);
        counts[(k % volume + volume) % volume]++;
    }
    double total = 0;
    for (int k = 0; k < volume; k++)
        total += exp(kappa * (cos(angle + 2 * M_PI * k / volume) - 1));
    double difference = 0;
    double largest = 0;
    for (int k = 0; k < volume; k++) {
        difference += exp(kappa * (cos(angle + 2 * M_PI * k / volume) - 1)) / total -
                      (double)counts[k] / DRAWS;
        largest = fmax(largest, fabs(difference));
    }
    free(counts);
    return largest * sqrt(DRAWS);
}

static void the_flux_has_its_exact_distribution(void) {
    static const double kappas[] = {0, 0.7, 25, 3000};
    static const double angles[] = {0.19, 2.5, -M_PI, -1.3};
    for (int volume = 16; volume <= 10000; volume *= 25)
        for (int k = 0; k < COUNT_OF(kappas); k++)
            for (int a = 0; a < COUNT_OF(angles); a++) {
                describe_case("%d sites, kappa = %g, angle %g", volume, kappas[k], angles[a]);
                CHECK_SMALL(distance_from_flux_weights(volume, kappas[k], angles[a]), 1.95);
            }
}

// Kolmogorov's distance between the draws and the distribution, by quadrature.
static double distance_from_von_mises(double beta, double ahead, double behind) {
    enum { CELLS = 4000, BATCHES = 400, DRAWS = BATCH * BATCHES };
    int counts[CELLS] = {0};
    Batch staple[2];
    uint64_t links[BATCH];
    for (int i = 0; i < BATCH; i++) {
        staple[0].at[i] = ahead;
        staple[1].at[i] = behind;
        links[i] = (uint64_t)i;
    }
    for (uint32_t step = 0; step < BATCHES; step++) {
        Batch angles;
        gauge_kernels_for(isa_best())
            ->heatbath(&angles, staple, links, BATCH, beta,
                       (RandomStream){3, RANDOM_HEATBATH, step, 0});
        for (int i = 0; i < BATCH; i++)
            counts[(int)((angles.at[i] / M_PI + 1) / 2 * CELLS) % CELLS]++;
    }
    double weights[CELLS];
    double total = 0;
    for (int cell = 0; cell < CELLS; cell++) {
        const double angle = M_PI * (2 * (cell + 0.5) / CELLS - 1);
        const double top = 2 * fabs(cos((ahead - behind) / 2));
        total += weights[cell] = exp(beta * (cos(angle + ahead) + cos(angle + behind) - top));
    }
    double difference = 0;
    double largest = 0;
    for (int cell = 0; cell < CELLS; cell++) {
        difference += weights[cell] / total - (double)counts[cell] / DRAWS;
        largest = fmax(largest, fabs(difference));
    }
    return largest * sqrt(DRAWS);
}

static void a_link_has_the_von_mises_distribution(void) {
    static const double betas[] = {0, 1e-9, 0.3, 1.5, 40, 1e4};
    static const double staples[][2] = {{0.4, -1.1}, {8, 3.1}, {0, M_PI}};
    for (int b = 0; b < COUNT_OF(betas); b++)
        for (int s = 0; s < COUNT_OF(staples); s++) {
            describe_case("beta = %g, staples %d", betas[b], s);
            // Exceeded by chance once in a thousand times.
            CHECK_SMALL(distance_from_von_mises(betas[b], staples[s][0], staples[s][1]), 1.95);
        }
}

// The expected words were computed with the authors' own library, Random123.
static void philox_gives_the_known_words(void) {
    static const struct {
        PhiloxWords counter;
        uint64_t key;
        PhiloxWords expected;
    } cases[] = {
        {{0, 0, 0, 0}, 0, {0x6627e8d5, 0xe169c58d, 0xbc57ac4c, 0x9b00dbd8}},
        {{~0u, ~0u, ~0u, ~0u}, UINT64_MAX, {0x408f276d, 0x41c83b0e, 0xa20bc7c6, 0x6d5451fd}},
        {{0x243f6a88, 0x85a308d3, 0x13198a2e, 0x03707344},
         0x299f31d0a4093822,
         {0xd16cfe09, 0x94fdcceb, 0x5001e420, 0x24126ea1}},
    };
    for (int i = 0; i < 3; i++) {
        const PhiloxWords words = philox(cases[i].counter, cases[i].key);
        CHECK(memcmp(&words, &cases[i].expected, sizeof words) == 0);
    }
}

CU_TestInfo tests[] = {
    TEST(philox_gives_the_known_words),
    TEST(stored_fields_have_their_plaquette_and_charge),
    TEST(the_chain_is_the_same_bit_for_bit),
    TEST(far_apart_links_have_streams_of_their_own),
    TEST(averages_agree_with_the_exact_ones),
    TEST(long_averages_on_large_lattices),
    TEST(extreme_betas_give_their_limits),
    TEST(one_sweep_forgets_the_charge_and_the_polyakov_loops),
    TEST(a_flux_step_removes_any_charge_at_once),
    TEST(a_short_thermalisation_settles_the_longest_waves),
    TEST(the_flux_has_its_exact_distribution),
    TEST(a_link_has_the_von_mises_distribution),
    CU_TEST_INFO_NULL,
};

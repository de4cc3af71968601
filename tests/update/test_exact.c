#include "analysis/statistics.h"
#include "analysis/theory.h"
#include "gauge/observables.h"
#include "support/fixtures.h"
#include "support/table.h"
#include "update/updater.h"

enum { NX, BETA = 2, PLAQUETTE, CHARGE_SQUARED };

static void theory_gives_the_tabulated_values(void) {
    int count;
    TableRow *rows = table_read("exact_gauge.csv", &count);
    for (const TableRow *row = rows; row < rows + count; row++) {
        const Theory theory = {true, row->number[BETA], pow(row->number[NX], 2)};
        int64_t charges;
        double *probabilities = theory_charges(theory, &charges, &unexpected);
        double square = 0;
        for (int64_t q = 1; q < charges; q++)
            square += 2 * pow((double)q, 2) * probabilities[q];
        CHECK_NEAR(theory_loop(theory, 1), row->number[PLAQUETTE], 1e-10);
        CHECK_NEAR(square, row->number[CHARGE_SQUARED], 1e-7 * (1 + square));
        free(probabilities);
    }
    free(rows);
}

static void check_column(Samples samples, int column, double exact) {
    Estimate estimate = {.deviations = test_allocate(samples.count, sizeof(double))};
    estimate_mean(&estimate, samples, column);
    const Uncertainty u = estimate_uncertainty(&estimate);
    CHECK_NEAR(estimate.value, exact, 3.5 * u.error);
    CHECK_NEAR(u.tau, 0.5, 3.5 * u.tau_error);
    free(estimate.deviations);
}

static void check_draws(bool on_large_lattices) {
    int count;
    TableRow *rows = table_read("exact_gauge.csv", &count);
    for (const TableRow *row = rows; row < rows + count; row++) {
        const int n = (int)row->number[NX];
        if ((n > 16) != on_large_lattices)
            continue;
        const size_t draws = n == 4 ? 100000 : n == 128 ? 1000 : 5000;
        describe_case("%d x %d, beta = %g", n, n, row->number[BETA]);
        Fixture f = fixture_on(COMM_ALONE, n, n, NULL, isa_best());
        double *values = test_allocate(3 * draws, sizeof *values);
        Updater updater;
        REQUIRE(updater_start(&updater, &compact_draw,
                              (UpdateOptions){row->number[BETA], .seed = 1}, f.lattice,
                              &unexpected));
        for (size_t i = 0; i < draws; i++) {
            updater_step(&updater, f.gauge, &(UpdateStep){.number = (uint32_t)i});
            const GaugeObservables found = gauge_observables(f.gauge);
            values[3 * i] = found.plaquette;
            values[3 * i + 1] = (double)(found.charge * found.charge);
            values[3 * i + 2] = cos(gauge_row(f.gauge, X, 0)[0]);
        }
        check_column((Samples){values, draws, 3, NULL}, 0, row->number[PLAQUETTE]);
        check_column((Samples){values, draws, 3, NULL}, 1, row->number[CHARGE_SQUARED]);
        check_column((Samples){values, draws, 3, NULL}, 2, 0); // a link is uniform
        free(values);
        owner_destroy(updater.workspace);
        fixture_destroy(&f);
    }
    free(rows);
}

static void draws_are_independent_and_have_the_exact_averages(void) {
    check_draws(false);
}

static void long_draws_on_large_lattices(void) {
    check_draws(true);
}

static bool always(void *context, bool keeps_work) {
    (void)context;
    return keeps_work;
}

// All ranks together are stopped after each failed attempt, and carry on.
static double *drawn(Comm comm, const int *shape, bool is_compact) {
    const bool is_reference = !shape;
    Fixture f = fixture_on(comm, 22, 16, shape, is_reference ? ISA_BASELINE : isa_best());
    Updater updater;
    REQUIRE(updater_start(&updater, is_compact ? &compact_draw : &noncompact_draw,
                          (UpdateOptions){40, .seed = 5}, f.lattice, &unexpected));
    UpdateStep step = {6, .stop = {is_reference ? NULL : always, NULL}};
    uint64_t stops = 0;
    while (!updater_step(&updater, f.gauge, &step))
        stops++;
    CHECK(!is_compact || is_reference || (stops > 0 && stops == step.attempts));
    double *angles = whole_angles(f.gauge);
    owner_destroy(updater.workspace);
    fixture_destroy(&f);
    return angles;
}

static void draws_are_the_same_bit_for_bit(void) {
    for (int is_compact = 0; is_compact < 2; is_compact++) {
        double *expected = drawn(COMM_ALONE, NULL, is_compact);
        for (int shape[2] = {0}; next_grid(22, 16, shape);) {
            double *angles = drawn(comm_world(), shape, is_compact);
            int different = 0;
            for (int i = 0; i < 2 * 22 * 16; i++)
                different += angles[i] != expected[i];
            CHECK_EQUAL(different, 0);
            free(angles);
        }
        free(expected);
    }
}

CU_TestInfo tests[] = {
    TEST(theory_gives_the_tabulated_values),
    TEST(draws_are_independent_and_have_the_exact_averages),
    TEST(long_draws_on_large_lattices),
    TEST(draws_are_the_same_bit_for_bit),
    CU_TEST_INFO_NULL,
};

// Chains on tiny lattices, against averages that exact determinants gave without any chain.
#include "analysis/statistics.h"
#include "base/names.h"
#include "determinant/determinant.h"
#include "support/fixtures.h"
#include "support/sea.h"
#include "support/table.h"
#include "update/chain.h"

// The columns of dynamical.csv. Each average is followed by its error.
enum { FERMIONS, PARAMETER, FLAVOURS, NX, NY, BETA, MASS, FIRST_AVERAGE };
enum { PLAQUETTE, CHARGE_SQUARED, TRACE, EXP_MINUS_DELTA_H, SIGN, ACCEPTED, QUANTITIES };
enum { NO_WINDING = -1, EXACT_WINDING };

// This averages to 1 exactly, as exp(-delta H) does. But it leaves out the unstable trajectories,
// whose counterparts with a huge negative delta H are too rare to occur in a run.
static double bounded_weight(double delta_h) {
    return fabs(delta_h) < 3 ? exp(-delta_h) : 1;
}

// Returns [trajectory][quantity]. The first three are multiplied by the sign.
static double *run_chain(const TableRow *row, const HmcOptions *hmc, int count) {
    Fixture f = fixture_unit((int)row->number[NX], (int)row->number[NY]);
    Dirac *dirac = dirac_create(f.lattice, &hmc->fermions, &unexpected);
    REQUIRE(dirac);
    dirac_set_mass(dirac, hmc->mass);
    Determinant *determinant = determinant_create(dirac, true, &unexpected);
    Updater updater;
    const UpdateOptions options = {row->number[BETA], 11, .hmc = *hmc};
    REQUIRE(determinant && updater_start(&updater, &hmc_update, options, f.lattice, &unexpected));
    double *values = test_allocate((size_t)count * QUANTITIES, sizeof(double));
    Chain chain = {&updater, .gauge = f.gauge};
    const Trajectory *t = &chain.last;
    for (int i = -(int)hmc->thermalize; i < count; i++) {
        CHECK(chain_step(&chain, (StopCheck){0}, &unexpected));
        if (i < 0)
            continue;
        dirac_load(dirac, f.gauge);
        determinant_invert(determinant);
        const double sign = isnan(t->sign) ? 1 : t->sign;
        const double trace =
            creal(determinant_trace(determinant)) / (double)lattice_volume(f.lattice);
        const double found[QUANTITIES] = {sign * t->plaquette,
                                          sign * t->charge * t->charge,
                                          sign * trace,
                                          bounded_weight(t->delta_h),
                                          sign,
                                          t->accepted};
        memcpy(values + (ptrdiff_t)i * QUANTITIES, found, sizeof found);
    }
    owner_destroy(updater.workspace);
    owner_destroy(determinant);
    owner_destroy(dirac);
    fixture_destroy(&f);
    return values;
}

// Returns the trace's error.
static double check_row(const TableRow *row, const FermionAction *action, int winding_parts,
                        int count) {
    HmcOptions hmc = usual_hmc(action, (int)row->number[FLAVOURS], row->number[MASS]);
    hmc.fermions.twist = hmc.fermions.csw = row->number[PARAMETER];
    hmc.winding = winding_parts != NO_WINDING;
    hmc.winding_parts = MAXIMUM(winding_parts, 0);
    hmc.thermalize = 60;
    // The tuning finds no splitting on lattices as small as these.
    if (winding_parts != EXACT_WINDING)
        hmc.splitting = (Splitting){1, {1.0}};
    double *values = run_chain(row, &hmc, count);
    Estimate mean = {.deviations = test_allocate((size_t)count, sizeof(double))};
    double trace_error = NAN;
    for (int q = 0; q < QUANTITIES; q++) {
        describe_case("%s, %d flavours, m0 = %g, winding parts %d, quantity %d", action->name,
                      hmc.flavours, hmc.mass, winding_parts, q);
        estimate_mean(&mean, (Samples){values, (size_t)count, QUANTITIES, NULL}, q);
        const double error = estimate_uncertainty(&mean).error;
        const int column = FIRST_AVERAGE + 2 * q; // and its error is in the next one
        if (q <= TRACE)
            CHECK_NEAR(mean.value, row->number[column], 4 * hypot(error, row->number[column + 1]));
        else if (q == ACCEPTED)
            CHECK(mean.value > 0.6);
        else
            CHECK_NEAR(mean.value, 1, 4 * error);
        if (q == TRACE)
            trace_error = error;
    }
    free(mean.deviations);
    free(values);
    return trace_error;
}

static void check_rows(int count, bool is_thorough) {
    int row_count;
    TableRow *rows = table_read("dynamical.csv", &row_count);
    int checked = 0;
    for (const TableRow *row = rows; row < rows + row_count; row++) {
        const int place = place_among(row->text[FERMIONS], (Names){.at = fermion_action_name});
        const FermionAction *action = place < 0 ? NULL : fermion_action_at(place);
        if (!action || !action->sea)
            continue;
        const bool is_plain = action == &wilson_action && (int)row->number[FLAVOURS] % 2 == 0;
        const bool is_tight = row == rows || row->number[FLAVOURS] == 1;
        const int more = !is_tight ? 0 : row == rows ? 5000 : 2500;
        const double error = check_row(row, action, EXACT_WINDING, count + more);
        // One flavour more lowers the trace by 0.017 for Wilson fermions, and by 0.054 for
        // staggered ones. A chain with that weight must fail.
        CHECK(!is_tight || 8 * error < (action == &wilson_action ? 0.017 : 0.054));
        if (is_plain || is_thorough)
            check_row(row, action, NO_WINDING, count);
        if (checked++ == 0 || is_thorough)
            check_row(row, action, 3, count);
    }
    CHECK(checked >= 5);
    free(rows);
}

static void chains_meet_the_exact_averages(void) {
    check_rows(600, false);
}

static void long_chains_meet_the_exact_averages(void) {
    check_rows(5000, true);
}

CU_TestInfo tests[] = {TEST(chains_meet_the_exact_averages),
                       TEST(long_chains_meet_the_exact_averages), CU_TEST_INFO_NULL};

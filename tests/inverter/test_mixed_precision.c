// Mixed precision finishes whatever double precision finishes, and in a like number of iterations.
// Free and nearly free fields are the hard case, because their eigenvalues are degenerate.
#include "inverter/inverter.h"
#include "oracle/defaults.h"
#include "support/fixtures.h"
#include "update/heatbath.h"

enum { B, SOLUTION };

static SolveResult solve(const Fixture *f, InverterOptions options, bool mixed, int64_t most) {
    options.mixed = mixed;
    Inverter *inverter =
        inverter_create((InverterTarget){.dirac = f->dirac}, &options, &unexpected);
    SolveResult result;
    REQUIRE(inverter &&
            inverter_solve(inverter, f->spinors[SOLUTION], f->spinors[B],
                           &(SolveRequest){1e-10, .max_iterations = most}, &result, &unexpected));
    owner_destroy(inverter);
    return result;
}

// Returns false if double precision does not converge soon, so that there is nothing to compare.
static bool compare(const Fixture *f, InverterOptions options, int64_t factor) {
    const SolveResult in_double = solve(f, options, false, 600);
    if (in_double.reason != STOP_CONVERGED)
        return false;
    const SolveResult mixed = solve(f, options, true, 20000);
    CHECK_EQUAL(mixed.reason, STOP_CONVERGED);
    CHECK_SMALL((double)mixed.iterations, (double)(factor * in_double.iterations + 50));
    return true;
}

static void bicgstab_on_the_free_field(void) {
    for (int n = 0; n < 6; n++) {
        const bool is_small = n % 2;
        Fixture f = is_small ? fixture_unit(8, 8) : fixture_unit(32, 32);
        fixture_reload(&f, is_small ? PERIODIC : ANTIPERIODIC);
        dirac_set_mass(f.dirac, is_small ? -0.1 : 0.02);
        set_random(f.lattice, f.spinors[B], 1);
        InverterOptions options = inverter_defaults(n < 4 ? "bicgstab" : "auto");
        options.form = FORM_D;
        options.even_odd = n & 2;
        describe_case("case %d", n);
        CHECK(compare(&f, options, 3));
        fixture_destroy(&f);
    }
}

// A seeded choice from `count` things.
static int pick(int trial, int question, int count) {
    return (int)((noise(1000 + (uint64_t)trial, (uint64_t)question) + 1) / 2 * count);
}

static Fixture nearly_free(int trial) {
    static const int sizes[] = {4, 6, 8, 10, 12, 16, 20};
    static const double betas[] = {INFINITY, INFINITY, 1e8, 1e4, 100};
    static const double masses[] = {0.5, 0.1, 0.05, 0.02, 0.003, -0.01, -0.05, -0.1};
    const int nx = sizes[pick(trial, 0, COUNT_OF(sizes))];
    const Fixture f =
        fixture_unit(nx, pick(trial, 1, 2) ? nx : sizes[pick(trial, 2, COUNT_OF(sizes))]);
    const double beta = betas[pick(trial, 3, COUNT_OF(betas))];
    for (uint32_t sweep = 1; isfinite(beta) && sweep <= 5; sweep++)
        heatbath_sweep(f.gauge, beta, (uint64_t)trial, sweep);
    fixture_reload(&f, pick(trial, 4, 2) ? PERIODIC : ANTIPERIODIC);
    dirac_set_mass(f.dirac, masses[pick(trial, 5, COUNT_OF(masses))]);
    if (pick(trial, 6, 2))
        set_random(f.lattice, f.spinors[B], (uint32_t)trial);
    else // a point or a wall
        spinor_set_ones(f.lattice, f.spinors[B], pick(trial, 7, 2) ? 0 : EVERY, 0, 0);
    return f;
}

static void every_method_on_nearly_free_fields(void) {
    enum { TRIALS = 40 };
    int compared = 0;
    int solves = 0;
    for (int trial = 0; trial < TRIALS; trial++) {
        Fixture f = nearly_free(trial);
        for (int method = 0; method_name(method); method++, solves++) {
            InverterOptions options = inverter_defaults(method_name(method));
            options.form = trial & 1 ? FORM_D : FORM_Q;
            options.even_odd = trial & 2;
            describe_case("trial %d, %s", trial, options.method);
            compared += compare(&f, options, 5);
        }
        fixture_destroy(&f);
    }
    CHECK(compared > solves / 2);
}

CU_TestInfo tests[] = {TEST(bicgstab_on_the_free_field), TEST(every_method_on_nearly_free_fields),
                       CU_TEST_INFO_NULL};

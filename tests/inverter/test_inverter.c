// Iteration counts beside those from explicit matrices, and what multigrid and auto promise.
#include "inverter/hierarchy.h"
#include "settings/settings.h"
#include "support/fixtures.h"

enum { B, SOLUTION };

static SolveResult solve_with(Inverter *inverter, const Fixture *f, double mass) {
    SolveResult result;
    dirac_set_mass(f->dirac, mass);
    REQUIRE(inverter &&
            inverter_solve(inverter, f->spinors[SOLUTION], f->spinors[B],
                           &(SolveRequest){1e-10, .max_iterations = 50000}, &result, &unexpected));
    CHECK_EQUAL(result.reason, STOP_CONVERGED);
    return result;
}

static void counts_on_the_field_of_the_paper(void) {
    static const struct {
        InverterOptions options;
        double iterations;
    } known[] = {
        {{"gmres", FORM_Q, .restart = 50}, 1094},
        {{"qfom", FORM_Q, .restart = 8, .mixed = true}, 584},
        {{"qfom", FORM_Q, .restart = 10, .even_odd = true, .mixed = true}, 260},
        {{"qfom", FORM_D, .restart = 10, .even_odd = true}, 110},
        {{"minres", FORM_Q, .mixed = false}, 661},
        {{"bicgstab", FORM_D, .mixed = false}, 214 / 2.0},
        {{"bicgstab", FORM_D, .even_odd = true, .mixed = true}, 106 / 2.0},
    };
    Fixture f = fixture_stored("field_128.h5");
    for (int i = 0; i < COUNT_OF(known); i++) {
        describe_case("row %d", i);
        spinor_set_ones(f.lattice, f.spinors[SOLUTION], EVERY, EVERY, EVERY);
        operator_apply(dirac_operator(f.dirac, known[i].options.form), f.spinors[B],
                       f.spinors[SOLUTION]);
        Inverter *inverter =
            inverter_create((InverterTarget){.dirac = f.dirac}, &known[i].options, &unexpected);
        CHECK_NEAR((double)solve_with(inverter, &f, -0.1).iterations / known[i].iterations, 1,
                   0.06);
        inverter_destroy(inverter);
    }
    fixture_destroy(&f);
}

// P^H P = 1 and P^H A P = A_c, for any mass, on every level.
static void check_levels(const Fixture *f, const Hierarchy *hierarchy) {
    Vector *fine = vectors_create(&f->lattice->spinors, SINGLE, 2, &unexpected);
    set_random(f->lattice, fine[0], 1);
    for (const Level *level = hierarchy->levels; level + 1 < hierarchy->levels + hierarchy->count;
         level++) {
        const Transfer *p = &level->transfer;
        Vector *coarse = vectors_create(level[1].a->space, SINGLE, 3, &unexpected);
        p->restrict_to(p->context, coarse[0], fine[0]);
        vector_zero(fine[0]);
        p->prolong_add(p->context, fine[0], coarse[0]);
        p->restrict_to(p->context, coarse[1], fine[0]);
        CHECK_SMALL(relative_distance(coarse[1], coarse[0]), 1e-5);
        operator_apply(level->a, fine[1], fine[0]);
        p->restrict_to(p->context, coarse[1], fine[1]);
        operator_apply(level[1].a, coarse[2], coarse[0]);
        CHECK_SMALL(relative_distance(coarse[2], coarse[1]), 2e-3);
        free(fine);
        fine = coarse;
    }
    free(fine);
}

static void coarse_operators_are_galerkin_products(void) {
    for (Isa isa = 0; isa < ISA_COUNT; isa++)
        for (int shape[2] = {0}; isa_available(isa) && next_grid(106, 78, shape);) {
            describe_case("%s, %d x %d ranks", isa_name(isa), shape[X], shape[Y]);
            Fixture f = fixture_on(MPI_COMM_WORLD, 106, 78, shape, isa);
            gauge_set_hot(f.gauge, 2);
            fixture_reload(&f, ANTIPERIODIC);
            Hierarchy hierarchy = {0};
            REQUIRE(hierarchy_start(&hierarchy, f.dirac, dirac_operator(f.dirac, FORM_D),
                                    &unexpected) &&
                    hierarchy_set_up(&hierarchy, (StopCheck){0}));
            CHECK(hierarchy.count >= (shape[X] * shape[Y] <= 3 ? 3 : 2));
            dirac_set_mass(f.dirac, 0.1);
            check_levels(&f, &hierarchy);
            hierarchy_release(&hierarchy);
            fixture_destroy(&f);
        }
}

static void multigrid_does_not_slow_down_at_the_critical_mass(void) {
    Fixture f = fixture_thermal(106, 150);
    set_random(f.lattice, f.spinors[B], 1);
    for (int even_odd = 0; even_odd < 2; even_odd++) {
        const InverterOptions options = {"multigrid", FORM_D,  1, even_odd,       true,
                                         false,       "gmres", 1, .postsmooth = 1};
        Inverter *inverter =
            inverter_create((InverterTarget){.dirac = f.dirac}, &options, &unexpected);
        const int64_t heavy = solve_with(inverter, &f, -0.1).iterations;
        CHECK(heavy < 50);
        CHECK(solve_with(inverter, &f, -0.22).iterations < 2 * heavy);
        inverter_destroy(inverter);
    }
    fixture_destroy(&f);
}

static void any_of_the_six_methods_can_smooth(void) {
    Fixture f = fixture_thermal(48, 42);
    set_random(f.lattice, f.spinors[B], 1);
    for (int i = 0; i < 6; i++) {
        describe_case("%s", method_name(i));
        const InverterOptions options = {"multigrid", FORM_Q,         1, i % 2,          true,
                                         false,       method_name(i), 2, .postsmooth = 2};
        Inverter *inverter =
            inverter_create((InverterTarget){.dirac = f.dirac}, &options, &unexpected);
        CHECK(solve_with(inverter, &f, -0.15).iterations < 40);
        inverter_destroy(inverter);
    }
    fixture_destroy(&f);
}

static void auto_gains_from_earlier_solutions_of_this_field_only(void) {
    enum { MASSES = 30 };
    Fixture f = fixture_thermal(32, 32);
    set_random(f.lattice, f.spinors[B], 1);
    Inverter *inverter = inverter_create(
        (InverterTarget){.dirac = f.dirac},
        &(InverterOptions){"auto", .mixed = true, .solves_per_field = MASSES}, &unexpected);
    REQUIRE(inverter);
    int64_t iterations = 0;
    for (int i = MASSES - 1; i >= 0; i--)
        iterations = solve_with(inverter, &f, 0.01 * i).iterations;
    CHECK(strstr(inverter_choice(inverter), "earlier solutions"));
    dirac_load(f.dirac, f.gauge);
    CHECK(2 * iterations < solve_with(inverter, &f, 0).iterations);
    CHECK(!strstr(inverter_choice(inverter), "earlier"));
    inverter_destroy(inverter);
    fixture_destroy(&f);
}

static void auto_changes_course_inside_the_spectrum(void) {
    static const double masses[] = {-0.6, -1, -1.9, -2, -4.1};
    Fixture f = fixture_thermal(24, 24);
    set_random(f.lattice, f.spinors[B], 1);
    Inverter *inverter = inverter_create((InverterTarget){.dirac = f.dirac},
                                         &(InverterOptions){"auto", .mixed = true}, &unexpected);
    for (int i = 0; i < COUNT_OF(masses); i++) {
        describe_case("m0 = %g", masses[i]);
        solve_with(inverter, &f, masses[i]);
        CHECK(has_suffix(inverter_choice(inverter), masses[i] < -4 ? "bicgstab" : "cg"));
        CHECK(i > 0 || has_prefix(inverter_choice(inverter), "even-odd bicgstab, then"));
    }
    inverter_destroy(inverter);
    fixture_destroy(&f);
}

CU_TestInfo tests[] = {
    TEST(counts_on_the_field_of_the_paper),
    TEST(coarse_operators_are_galerkin_products),
    TEST(multigrid_does_not_slow_down_at_the_critical_mass),
    TEST(any_of_the_six_methods_can_smooth),
    TEST(auto_gains_from_earlier_solutions_of_this_field_only),
    TEST(auto_changes_course_inside_the_spectrum),
    CU_TEST_INFO_NULL,
};

// Iteration counts beside those from explicit matrices, and what multigrid and auto promise.
#include "inverter/earlier_solutions.h"
#include "inverter/hierarchy.h"
#include "inverter/inverter.h"
#include "oracle/defaults.h"
#include "support/fixtures.h"
#include "update/heatbath.h"

#include <limits.h>

enum { B, SOLUTION, COPY };

static const SolveRequest usual = {.tolerance = 1e-10, .max_iterations = 50000};

static SolveResult solve_with(Inverter *inverter, const Fixture *f, double mass) {
    SolveResult result;
    dirac_set_mass(f->dirac, mass);
    REQUIRE(inverter && inverter_solve(inverter, f->spinors[SOLUTION], f->spinors[B], &usual,
                                       &result, &unexpected));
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
        owner_destroy(inverter);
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
        CHECK_SMALL(relative_distance(coarse[1], coarse[0]), 2e-4);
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
            Fixture f = fixture_on(comm_world(), 106, 78, shape, isa);
            gauge_set_hot(f.gauge, 2);
            fixture_reload(&f, ANTIPERIODIC);
            Hierarchy hierarchy = {0};
            REQUIRE(hierarchy_start(&hierarchy, f.dirac, f.dirac, dirac_operator(f.dirac, FORM_D),
                                    &unexpected) &&
                    hierarchy_set_up(&hierarchy, (StopCheck){0}));
            CHECK(hierarchy.count >= (shape[X] * shape[Y] <= 3 ? 3 : 2));
            dirac_set_mass(f.dirac, 0.1);
            check_levels(&f, &hierarchy);
            fixture_destroy(&f);
        }
}

// The solution is a fixed point of the sweeps, and they converge to it from zero at each new mass.
static void coarse_sweeps_solve_the_coarse_system(void) {
    for (Isa isa = 0; isa < ISA_COUNT; isa++)
        for (int shape[2] = {0}; isa_available(isa) && next_grid(42, 38, shape);) {
            Fixture f = fixture_on(comm_world(), 42, 38, shape, isa);
            gauge_set_hot(f.gauge, 3);
            fixture_reload(&f, PERIODIC);
            Hierarchy hierarchy = {0};
            REQUIRE(hierarchy_start(&hierarchy, f.dirac, f.dirac, dirac_operator(f.dirac, FORM_D),
                                    &unexpected) &&
                    hierarchy_set_up(&hierarchy, (StopCheck){0}));
            const Transfer *p = &hierarchy.levels[0].transfer;
            const Level *level = &hierarchy.levels[1];
            Vector *v = vectors_create(level->a->space, SINGLE, 3, &unexpected);
            p->restrict_to(p->context, v[COPY], hierarchy.aggregates->modes[0]);
            for (int i = 0; i < 3; i++) {
                dirac_set_mass(f.dirac, (const double[]){0, 1e4, -5}[i]);
                describe_case("%s, %d x %d ranks, m0 = %g", isa_name(isa), shape[X], shape[Y],
                              f.dirac->mass);
                operator_apply(level->a, v[B], v[COPY]);
                vector_zero(v[SOLUTION]);
                level->relaxation.sweep(level->relaxation.context, v[SOLUTION], v[B], 30);
                CHECK_SMALL(relative_distance(v[SOLUTION], v[COPY]), 1e-3);
            }
            free(v);
            fixture_destroy(&f);
        }
}

// P spans the modes, and treats a half spinor as the even sites of a whole one.
static void transfers_keep_the_modes_and_take_half_spinors(void) {
    for (Isa isa = 0; isa < ISA_COUNT; isa++)
        for (int shape[2] = {0}; isa_available(isa) && next_grid(38, 42, shape);) {
            describe_case("%s, %d x %d ranks", isa_name(isa), shape[X], shape[Y]);
            Fixture f = fixture_on(comm_world(), 38, 42, shape, isa);
            gauge_set_hot(f.gauge, 4);
            fixture_reload(&f, PERIODIC);
            Hierarchy hierarchy = {0};
            REQUIRE(hierarchy_start(&hierarchy, f.dirac, f.dirac, dirac_operator(f.dirac, FORM_D),
                                    &unexpected) &&
                    hierarchy_set_up(&hierarchy, (StopCheck){0}));
            const Transfer *p = &hierarchy.levels[0].transfer;
            const Vector mode = hierarchy.aggregates->modes[COARSE_MODES - 1];
            Vector *whole = vectors_create(&f.lattice->spinors, SINGLE, 2, &unexpected);
            Vector *half = vectors_create(&f.lattice->half_spinors, SINGLE, 2, &unexpected);
            Vector *coarse = vectors_create(hierarchy.levels[1].a->space, SINGLE, 2, &unexpected);
            p->restrict_to(p->context, coarse[0], mode);
            p->prolong_add(p->context, whole[0], coarse[0]);
            CHECK_SMALL(relative_distance(whole[0], mode), 1e-3);
            p->prolong_add(p->context, half[0], coarse[0]);
            spinor_copy_parity(f.lattice, half[1], whole[0], EVEN);
            CHECK_SMALL(relative_distance(half[0], half[1]), 1e-6);
            spinor_copy_parity(f.lattice, whole[1], whole[0], EVEN);
            p->restrict_to(p->context, coarse[0], whole[1]);
            p->restrict_to(p->context, coarse[1], half[1]);
            CHECK_SMALL(relative_distance(coarse[1], coarse[0]), 1e-6);
            free(whole);
            free(half);
            free(coarse);
            fixture_destroy(&f);
        }
}

static void gauss_seidel_smooths_even_odd_systems_only(void) {
    Fixture f = fixture_thermal(106, 150);
    set_random(f.lattice, f.spinors[B], 1);
    InverterOptions options = {"multigrid", FORM_D, .mixed = true, .smoother = GAUSS_SEIDEL,
                               .postsmooth = 10};
    Error error = {0};
    CHECK(!inverter_create((InverterTarget){.dirac = f.dirac}, &options, &error));
    CHECK(strstr(error.message, "even_odd"));
    options.even_odd = true;
    Inverter *inverter = inverter_create((InverterTarget){.dirac = f.dirac}, &options, &unexpected);
    CHECK(solve_with(inverter, &f, -0.1).iterations < 10);
    CHECK(solve_with(inverter, &f, -0.22).iterations < 20);
    owner_destroy(inverter);
    fixture_destroy(&f);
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
        owner_destroy(inverter);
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
        owner_destroy(inverter);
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
    owner_destroy(inverter);
    fixture_destroy(&f);
}

static void auto_changes_course_inside_the_spectrum(void) {
    static const double masses[] = {-0.6, -1, -1.9, -2, -4.1};
    static const char *const choices[] = {"even-odd bicgstab, then even-odd cg", "even-odd cg",
                                          "cg", "cg", "even-odd bicgstab"};
    Fixture f = fixture_thermal(24, 24);
    set_random(f.lattice, f.spinors[B], 1);
    Inverter *inverter = inverter_create(
        (InverterTarget){.dirac = f.dirac},
        &(InverterOptions){"auto", .mixed = true, .only_iterates = true}, &unexpected);
    for (int i = 0; i < COUNT_OF(masses); i++) {
        describe_case("m0 = %g", masses[i]);
        solve_with(inverter, &f, masses[i]);
        CHECK(strcmp(inverter_choice(inverter), choices[i]) == 0);
    }
    owner_destroy(inverter);
    fixture_destroy(&f);
}

static Inverter *inverter_for(const Fixture *f, const char *method, bool even_odd) {
    InverterOptions options = inverter_defaults(method);
    options.form = FORM_D;
    options.only_iterates = true; // test_direct.c has the rest
    options.even_odd = even_odd;
    options.solves_per_field = 2;
    Inverter *inverter =
        inverter_create((InverterTarget){.dirac = f->dirac}, &options, &unexpected);
    REQUIRE(inverter);
    return inverter;
}

// Also checks the reported residual, and that b is left as it was.
static SolveResult solve_form(Inverter *inverter, const Fixture *f, Form form,
                              SolveRequest request) {
    const Vector *v = f->spinors;
    SolveResult result;
    vector_scale(v[COPY], 1, v[B]);
    REQUIRE(inverter_solve_form(inverter, form, v[SOLUTION], v[B], &request, &result, &unexpected));
    CHECK_EQUAL(relative_distance(v[B], v[COPY]), 0);
    operator_apply(dirac_operator(f->dirac, form), v[COPY], v[SOLUTION]);
    CHECK_NEAR(relative_distance(v[COPY], v[B]), result.residual, 1e-13 + 1e-6 * result.residual);
    return result;
}

static bool chose(const Inverter *inverter, const char *choice) {
    return strcmp(inverter_choice(inverter), choice) == 0;
}

static void either_form_is_solved_whatever_the_options_name(void) {
    Fixture f = fixture_thermal(12, 12);
    dirac_set_mass(f.dirac, 0.5);
    set_random(f.lattice, f.spinors[B], 1);
    static const char *const methods[] = {"qfom", "minres", "bicgstab", "multigrid", "auto"};
    for (int i = 0; i < 2 * COUNT_OF(methods); i++) {
        describe_case("%s, even-odd %d", methods[i / 2], i % 2);
        Inverter *inverter = inverter_for(&f, methods[i / 2], i % 2);
        REQUIRE(inverter_allocate_fallbacks(inverter, &unexpected));
        for (Form form = 0; form < FORM_COUNT; form++)
            CHECK_EQUAL(solve_form(inverter, &f, form, usual).reason, STOP_CONVERGED);
        owner_destroy(inverter);
    }
    fixture_destroy(&f);
}

// Its context counts down the questions that may still be asked within a set-up.
static bool abandons_set_up(void *context, bool keeps_work) {
    return !keeps_work && --*(int *)context < 0;
}

static void multigrid_notices_a_new_field_and_can_give_up_its_set_up(void) {
    Fixture f = fixture_thermal(48, 42);
    dirac_set_mass(f.dirac, -0.15);
    set_random(f.lattice, f.spinors[B], 1);
    Inverter *inverter = inverter_for(&f, "multigrid", true);
    int left = INT_MAX;
    SolveRequest request = usual;
    request.stop = (StopCheck){abandons_set_up, &left};
    const SolveResult whole = solve_form(inverter, &f, FORM_Q, request);
    const int questions = INT_MAX - left;
    CHECK(questions >= 3 * COARSE_MODES);
    left = 0;
    CHECK_EQUAL(solve_form(inverter, &f, FORM_Q, request).reason, STOP_CONVERGED);

    dirac_load(f.dirac, f.gauge);
    SolveResult result;
    for (int part = 0; part <= 4; part++) {
        left = part * (questions - 1) / 4;
        result = solve_form(inverter, &f, FORM_Q, request);
        CHECK(result.reason == STOP_INTERRUPTED && result.iterations == 0 && left == -1);
    }
    result = solve_form(inverter, &f, FORM_Q, request_after(&usual, &result));
    CHECK(result.reason == STOP_CONVERGED && result.iterations == whole.iterations);
    owner_destroy(inverter);
    fixture_destroy(&f);
}

// A job that has time for a few iterations only.
typedef struct {
    int64_t last_iteration;
    int questions_left;
} Piece;

static bool piece_goes_on(void *context, const SolveResult *so_far) {
    return so_far->iterations < ((const Piece *)context)->last_iteration;
}

static bool piece_is_over(void *context, bool keeps_work) {
    Piece *piece = context;
    piece->questions_left -= keeps_work;
    return piece->questions_left < 0;
}

// Each piece has a new Inverter. Returns how many there were.
static int solve_in_pieces(const Fixture *f, const char *method, bool even_odd, int iterations) {
    SolveRequest request = usual;
    SolveResult result = {.reason = STOP_INTERRUPTED};
    bool has_reached_cg = false;
    int count = 0;
    for (; result.reason == STOP_INTERRUPTED && count < 1000; count++) {
        Inverter *inverter = inverter_for(f, method, even_odd);
        Piece piece = {result.iterations + iterations, iterations};
        request.monitor = (Monitor){piece_goes_on, &piece};
        request.stop = (StopCheck){piece_is_over, &piece};
        result = solve_form(inverter, f, FORM_Q, request);
        CHECK(result.iterations > request.so_far.iterations);
        CHECK(!has_reached_cg || chose(inverter, "even-odd cg"));
        has_reached_cg = has_suffix(inverter_choice(inverter), "even-odd cg");
        request = request_after(&request, &result);
        owner_destroy(inverter);
    }
    CHECK_EQUAL(result.reason, STOP_CONVERGED);
    return count;
}

static void solves_in_pieces_finish(void) {
    Fixture f = fixture_thermal(14, 12);
    dirac_set_mass(f.dirac, 0.3);
    set_random(f.lattice, f.spinors[B], 1);
    for (int i = 0; strcmp(method_name(i / 2), "direct") != 0; i++) {
        describe_case("%s, even-odd %d", method_name(i / 2), i % 2);
        CHECK(solve_in_pieces(&f, method_name(i / 2), i % 2, 2) > 1);
    }
    fixture_destroy(&f);
    // No piece is long enough to see BiCGStab stagnate.
    describe_case("auto inside the spectrum");
    f = fixture_thermal(24, 24);
    dirac_set_mass(f.dirac, -0.6);
    set_random(f.lattice, f.spinors[B], 1);
    CHECK(solve_in_pieces(&f, "auto", false, 300) > 2);
    fixture_destroy(&f);
}

// A lattice on which auto uses multigrid, at a mass where BiCGStab is still the faster.
static Fixture large_enough_for_multigrid(void) {
    const Fixture f = fixture_thermal(128, 128);
    dirac_set_mass(f.dirac, -0.05);
    set_random(f.lattice, f.spinors[B], 1);
    return f;
}

static void auto_turns_to_multigrid_where_that_is_faster(void) {
    Fixture f = large_enough_for_multigrid();
    Inverter *inverter = inverter_for(&f, "auto", false);
    Inverter *bicgstab = inverter_for(&f, "bicgstab", true);
    solve_with(inverter, &f, -0.05);
    CHECK(chose(inverter, "even-odd bicgstab with a polynomial"));

    // A smooth field at its critical mass.
    for (uint32_t sweep = 1; sweep <= 20; sweep++)
        heatbath_sweep(f.gauge, 30, 1, sweep);
    dirac_load(f.dirac, f.gauge);
    const double critical = -0.02;
    CHECK(4 * solve_with(inverter, &f, critical).iterations <
          solve_with(bicgstab, &f, critical).iterations);
    CHECK(chose(inverter, "even-odd bicgstab with a polynomial, then even-odd multigrid"));
    // It remembers BiCGStab's pace at this mass, and tries it again at a heavier one.
    set_random(f.lattice, f.spinors[B], 2);
    solve_with(inverter, &f, critical);
    CHECK(has_suffix(inverter_choice(inverter), "solution, then even-odd multigrid"));
    solve_with(inverter, &f, 0.3);
    CHECK(has_suffix(inverter_choice(inverter), "even-odd bicgstab with a polynomial"));
    owner_destroy(bicgstab);
    owner_destroy(inverter);
    fixture_destroy(&f);
}

// No stage can meet a tolerance of 1e-19, so each stagnates in its turn.
static void auto_falls_back_on_multigrid_and_then_on_cg(void) {
    Fixture f = large_enough_for_multigrid();
    Inverter *first = inverter_for(&f, "auto", false);
    Inverter *second = inverter_for(&f, "auto", false);
    SolveRequest impossible = {1e-19, 100000, .stop = {abandons_set_up, &(int){0}}};
    SolveResult result = solve_form(first, &f, FORM_Q, impossible);
    CHECK_EQUAL(result.reason, STOP_INTERRUPTED);
    CHECK(chose(first, "even-odd bicgstab with a polynomial, then even-odd multigrid"));

    impossible = request_after(&impossible, &result);
    impossible.stop = (StopCheck){0};
    impossible.max_iterations = result.iterations + 200;
    CHECK_SMALL(solve_form(second, &f, FORM_Q, impossible).residual, 1e-13);
    CHECK(chose(second, "even-odd multigrid, then even-odd cg"));

    // Each remembers what has failed at this mass, and tries it again at a heavier one.
    result = solve_form(first, &f, FORM_Q, usual);
    CHECK(result.reason == STOP_CONVERGED && chose(first, "even-odd multigrid"));
    dirac_set_mass(f.dirac, 0.2);
    result = solve_form(second, &f, FORM_Q, usual);
    CHECK(result.reason == STOP_CONVERGED && chose(second, "even-odd bicgstab with a polynomial"));
    owner_destroy(first);
    owner_destroy(second);
    fixture_destroy(&f);
}

// In double-precision spinors, on a lattice that no machine has room for.
static double counted(const char *method, bool even_odd, bool with_fallbacks) {
    DryRun dry_run = {0};
    dry_run_begin(&dry_run);
    Fixture f = {.lattice = lattice_create(COMM_ALONE, (int[]){1 << 17, 1 << 17}, NULL, isa_best(),
                                           &unexpected)};
    REQUIRE(f.lattice);
    f.dirac = dirac_create(f.lattice, &(DiracOptions){.action = &wilson_action}, &unexpected);
    REQUIRE(f.dirac);
    const double spinor = (double)vector_bytes(dirac_space(f.dirac), DOUBLE);
    CHECK_NEAR(dry_run.bytes / spinor, 1.5, 1e-3); // the links in both precisions
    dry_run.bytes = 0;
    Inverter *inverter = inverter_for(&f, method, even_odd);
    REQUIRE(!with_fallbacks || inverter_allocate_fallbacks(inverter, &unexpected));
    owner_destroy(inverter);
    fixture_destroy(&f);
    dry_run_end();
    return dry_run.bytes / spinor;
}

static void a_dry_run_counts_all_that_a_solve_may_need(void) {
    // On half spinors: the solver, x and b, and the odd sites in both precisions.
    const double bicgstab = counted("bicgstab", true, false);
    CHECK_NEAR(bicgstab, (counted("bicgstab", false, false) + 2 + 1.5) / 2, 1e-3);
    const double polynomial = counted("auto", false, false) - bicgstab;
    CHECK(polynomial > 2 && polynomial < 4);
    // The modes, and the five packed 16 x 16 matrices of each aggregate of 8 x 8 sites.
    const double hierarchy = COARSE_MODES / 2.0 + 5.0 * 16 * 16 * 4 / (64 * 32);
    CHECK(counted("multigrid", true, false) > hierarchy);
    const double others = counted("bicgstab", true, true) + counted("cg", true, true) +
                          counted("cg", false, true) + MOST_SOLUTIONS;
    CHECK(counted("auto", false, true) > others + hierarchy);

    DryRun dry_run = {0};
    dry_run_begin(&dry_run);
    HainLuest *matrix =
        hain_luest_create(comm_imagined(2), (INT64_C(1) << 30) - 1, PLAIN, isa_best(), &unexpected);
    REQUIRE(matrix);
    const InverterOptions options = inverter_defaults("auto");
    owner_destroy(inverter_create(
        (InverterTarget){.matrix = &matrix->plain.a, .hain_luest = matrix}, &options, &unexpected));
    // All grids together are twice the finest, and each has 2.5 vectors of its own, and x, b and r.
    CHECK(dry_run.bytes / (double)vector_bytes(&matrix->plain.space, DOUBLE) > 2 * (2.5 + 3));
    owner_destroy(matrix);
    dry_run_end();
}

CU_TestInfo tests[] = {
    TEST(counts_on_the_field_of_the_paper),
    TEST(coarse_operators_are_galerkin_products),
    TEST(coarse_sweeps_solve_the_coarse_system),
    TEST(transfers_keep_the_modes_and_take_half_spinors),
    TEST(gauss_seidel_smooths_even_odd_systems_only),
    TEST(multigrid_does_not_slow_down_at_the_critical_mass),
    TEST(any_of_the_six_methods_can_smooth),
    TEST(auto_gains_from_earlier_solutions_of_this_field_only),
    TEST(auto_changes_course_inside_the_spectrum),
    TEST(either_form_is_solved_whatever_the_options_name),
    TEST(multigrid_notices_a_new_field_and_can_give_up_its_set_up),
    TEST(solves_in_pieces_finish),
    TEST(auto_turns_to_multigrid_where_that_is_faster),
    TEST(auto_falls_back_on_multigrid_and_then_on_cg),
    TEST(a_dry_run_counts_all_that_a_solve_may_need),
    CU_TEST_INFO_NULL,
};

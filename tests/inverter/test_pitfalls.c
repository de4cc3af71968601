// What goes wrong in other solvers, for every method, form and precision.
#include "inverter/inverter.h"
#include "oracle/defaults.h"
#include "oracle/plain_dirac.h"
#include "solvers/stagnation.h"
#include "support/fixtures.h"

enum { B, SOLUTION, OTHER };

static const SolveRequest usual = {.tolerance = 1e-10, .max_iterations = 20000};

// Counts through the methods with and without even-odd, mixed precision and Q.
static bool next_options(int *number, InverterOptions *options) {
    const int n = (*number)++;
    *options = (InverterOptions){method_name(n / 8), n & 4 ? FORM_D : FORM_Q, .restart = 20,
                                 .even_odd = n & 2,  .mixed = n & 1,          .smoother = "gmres",
                                 .presmooth = 1,     .postsmooth = 1};
    if (options->method)
        describe_case("%s on %s, even-odd %d, mixed %d", options->method,
                      options->form == FORM_Q ? "Q" : "D", options->even_odd, options->mixed);
    return options->method;
}

#define FOR_ALL_OPTIONS(options)                                                                   \
    InverterOptions options;                                                                       \
    for (int number = 0; next_options(&number, &(options));)

// For tests that need a solve of several iterations.
#define FOR_ALL_ITERATIONS(options)                                                                \
    FOR_ALL_OPTIONS(options) if (strcmp((options).method, "direct") != 0)

// By the plain operator, so that nothing of the solver is trusted.
static double true_residual(const Fixture *f, Form form) {
    const int *size = f->lattice->size;
    const size_t count = 2 * (size_t)lattice_volume(f->lattice);
    double *angles = whole_angles(f->gauge);
    Complex *x = whole_spinor(f->lattice, f->spinors[SOLUTION]);
    Complex *image = test_allocate(count, sizeof *image);
    PlainDirac plain = plain_dirac_create(size[X], size[Y], angles, PERIODIC);
    plain.mass = f->dirac->mass;
    plain.form = form;
    plain_dirac_apply(&plain, image, x);
    set_from_whole_spinor(f->lattice, f->spinors[OTHER], image);
    free(plain.links);
    free(image);
    free(x);
    free(angles);
    return relative_distance(f->spinors[OTHER], f->spinors[B]);
}

static SolveResult solve(const Fixture *f, const InverterOptions *options, SolveRequest request) {
    Inverter *inverter = inverter_create((InverterTarget){.dirac = f->dirac}, options, &unexpected);
    SolveResult result;
    REQUIRE(inverter && inverter_solve(inverter, f->spinors[SOLUTION], f->spinors[B], &request,
                                       &result, &unexpected));
    owner_destroy(inverter);
    const double b_norm = vector_norm(f->spinors[B]);
    if (b_norm > 0)
        CHECK_NEAR(result.residual, true_residual(f, options->form),
                   1e-15 * (1 + vector_norm(f->spinors[SOLUTION]) / b_norm) +
                       1e-9 * result.residual);
    CHECK((result.reason == STOP_CONVERGED) == (result.residual <= request.tolerance));
    return result;
}

static Fixture thermal(void) {
    const Fixture f = fixture_thermal(14, 12);
    dirac_set_mass(f.dirac, 0.3);
    set_random(f.lattice, f.spinors[B], 1);
    return f;
}

static void converges_to_the_true_residual(void) {
    Fixture f = thermal();
    FOR_ALL_OPTIONS(options) {
        CHECK_EQUAL(solve(&f, &options, (SolveRequest){1e-14, .max_iterations = 5000}).reason,
                    STOP_CONVERGED);
    }
    fixture_destroy(&f);
}

static void an_impossible_tolerance_ends_in_stagnation(void) {
    Fixture f = thermal();
    FOR_ALL_OPTIONS(options) {
        const SolveResult result =
            solve(&f, &options, (SolveRequest){1e-19, .max_iterations = 100000});
        CHECK_EQUAL(result.reason, STOP_STAGNATED);
        CHECK_SMALL(result.residual, 1e-13);
    }
    fixture_destroy(&f);
}

static void stops_at_exactly_max_iterations(void) {
    Fixture f = thermal();
    FOR_ALL_ITERATIONS(options) {
        options.restart = 2;
        const SolveResult result = solve(&f, &options, (SolveRequest){1e-14, .max_iterations = 3});
        CHECK_EQUAL(result.reason, STOP_MAX_ITERATIONS);
        CHECK_EQUAL(result.iterations, 3);
    }
    fixture_destroy(&f);
}

static void no_tolerance_runs_all_iterations(void) {
    Fixture f = thermal();
    FOR_ALL_OPTIONS(options) {
        const SolveResult result = solve(&f, &options, (SolveRequest){.max_iterations = 400});
        CHECK_EQUAL(result.reason, STOP_MAX_ITERATIONS);
        CHECK_EQUAL(result.iterations, 400);
    }
    fixture_destroy(&f);
}

static void a_stalled_method_says_so(void) {
    Fixture f = thermal();
    const InverterOptions options = {"gmres", FORM_Q, .restart = 1, .mixed = true};
    const SolveResult result = solve(&f, &options, usual);
    CHECK_EQUAL(result.reason, STOP_STAGNATED);
    const int64_t limit = 3 * result.iterations;
    const SolveResult limited = solve(&f, &options, request_from_keys(1e-10, limit));
    CHECK(limited.reason == STOP_MAX_ITERATIONS && limited.iterations == limit);
    fixture_destroy(&f);
}

// The cycle after which a history of residuals has stagnated, or 0 if it does not within 2000.
static int cycles_to_stagnate(double fall_per_cycle, double log_scatter, int lucky_cycle) {
    Stagnation s = stagnation_start(1, 0);
    for (int cycle = 1; cycle <= 2000; cycle++) {
        const double luck = cycle == lucky_cycle ? 1e-4 : 1;
        const double residual =
            luck * exp(log_scatter * (1 + noise(1, (uint64_t)cycle)) - fall_per_cycle * cycle);
        stagnation_observe(&s, residual, 50 * (int64_t)cycle, false);
        if (has_stagnated(&s))
            return cycle;
    }
    return 0;
}

static void stagnation_follows_the_trend(void) {
    CHECK_EQUAL(cycles_to_stagnate(0, 0, 0), 20);
    CHECK_EQUAL(cycles_to_stagnate(1e-3, 0, 0), 0);
    CHECK_EQUAL(cycles_to_stagnate(1e-3, 0, 30), 0);
    CHECK_EQUAL(cycles_to_stagnate(0.03, 3, 0), 0);
    CHECK_EQUAL(cycles_to_stagnate(0.03, 3, 100), 0);
    CHECK(cycles_to_stagnate(0, 3, 0) > 0 && cycles_to_stagnate(0, 3, 0) < 500);
}

// The ones span an invariant space of dimension 2, or 1 for D.
static void a_krylov_space_may_end_early(void) {
    Fixture f = fixture_unit(8, 8);
    dirac_set_mass(f.dirac, 0.25);
    FOR_ALL_OPTIONS(options) {
        spinor_set_ones(f.lattice, f.spinors[3], EVERY, EVERY, EVERY);
        operator_apply(dirac_operator(f.dirac, options.form), f.spinors[B], f.spinors[3]);
        const SolveResult result = solve(&f, &options, usual);
        CHECK_EQUAL(result.reason, STOP_CONVERGED);
        CHECK_SMALL(relative_distance(f.spinors[SOLUTION], f.spinors[3]), 1e-9);
    }
    fixture_destroy(&f);
}

static void restart_may_exceed_the_dimension(void) {
    Fixture f = fixture_thermal(4, 4);
    set_random(f.lattice, f.spinors[B], 1);
    FOR_ALL_OPTIONS(options) {
        options.restart = 100;
        CHECK_EQUAL(solve(&f, &options, usual).reason, STOP_CONVERGED);
    }
    fixture_destroy(&f);
}

static void parts_of_b_may_be_zero(void) {
    Fixture f = thermal();
    FOR_ALL_OPTIONS(options) {
        for (int source = 0; source < 4; source++) {
            spinor_set_ones(f.lattice, f.spinors[B], source % 2, 0, source / 2);
            CHECK_EQUAL(solve(&f, &options, usual).reason, STOP_CONVERGED);
        }
        vector_zero(f.spinors[B]);
        const SolveResult result = solve(&f, &options, usual);
        CHECK(result.reason == STOP_CONVERGED && result.iterations == 0 && result.residual == 0);
        CHECK_EQUAL(vector_norm(f.spinors[SOLUTION]), 0);
    }
    fixture_destroy(&f);
}

static void the_scale_of_b_does_not_matter(void) {
    Fixture f = thermal();
    FOR_ALL_OPTIONS(options) {
        int64_t iterations[3];
        for (int i = 0; i < 3; i++) {
            set_random(f.lattice, f.spinors[B], 1);
            vector_scale(f.spinors[B], pow(1e20, i - 1), f.spinors[B]);
            iterations[i] = solve(&f, &options, usual).iterations;
        }
        CHECK(iterations[0] == iterations[1] && iterations[1] == iterations[2]);
    }
    fixture_destroy(&f);
}

// The squares of these entries underflow or overflow. A guess is scaled along with them.
static void b_may_have_any_size(void) {
    Fixture f = thermal();
    const Vector *v = f.spinors;
    FOR_ALL_OPTIONS(options) {
        Inverter *inverter =
            inverter_create((InverterTarget){.dirac = f.dirac}, &options, &unexpected);
        REQUIRE(inverter);
        for (int sign = -1; sign <= 1; sign += 2) {
            SolveResult result;
            vector_scale(v[3], pow(1e250, sign), v[B]);
            inverter_solve(inverter, v[SOLUTION], v[3], &usual, &result, &unexpected);
            const int64_t iterations = result.iterations;
            SolveRequest again = request_after(&usual, &result);
            again.tolerance *= 2;
            inverter_solve(inverter, v[SOLUTION], v[3], &again, &result, &unexpected);
            CHECK(result.reason == STOP_CONVERGED && result.iterations == iterations);
            vector_scale(v[SOLUTION], pow(1e250, -sign), v[SOLUTION]);
            CHECK_SMALL(true_residual(&f, options.form), 2e-10);
        }
        owner_destroy(inverter);
    }
    fixture_destroy(&f);
}

static void a_singular_system_ends_soon_and_finite(void) {
    Fixture f = fixture_unit(8, 8);
    spinor_set_ones(f.lattice, f.spinors[B], 0, 0, 0);
    FOR_ALL_OPTIONS(options) {
        const SolveResult result =
            solve(&f, &options, (SolveRequest){1e-10, .max_iterations = 100000});
        CHECK(result.reason == STOP_STAGNATED || result.reason == STOP_BREAKDOWN ||
              result.reason == STOP_DIVERGED);
        CHECK(result.iterations < 20000);
        CHECK(isfinite(vector_norm(f.spinors[SOLUTION])));
    }
    fixture_destroy(&f);
}

static void a_nan_is_reported_and_leaves_no_trace(void) {
    Fixture f = thermal();
    FOR_ALL_OPTIONS(options) {
        Inverter *inverter =
            inverter_create((InverterTarget){.dirac = f.dirac}, &options, &unexpected);
        REQUIRE(inverter);
        for (int attempt = 0; attempt < 2; attempt++) {
            SolveResult result;
            dirac_set_mass(f.dirac, attempt == 0 ? NAN : 0.3);
            inverter_solve(inverter, f.spinors[SOLUTION], f.spinors[B], &usual, &result,
                           &unexpected);
            CHECK((result.reason == STOP_CONVERGED) == (attempt == 1));
        }
        owner_destroy(inverter);
    }
    fixture_destroy(&f);
}

static bool refuse(void *context, const SolveResult *so_far) {
    *(int64_t *)context = so_far->iterations;
    return false;
}

static void a_monitor_can_interrupt(void) {
    Fixture f = thermal();
    FOR_ALL_ITERATIONS(options) {
        int64_t seen = -1;
        SolveRequest request = usual;
        request.monitor = (Monitor){.report = refuse, .context = &seen};
        options.restart = 4;
        const SolveResult result = solve(&f, &options, request);
        CHECK(result.reason == STOP_INTERRUPTED && result.iterations == seen);
    }
    fixture_destroy(&f);
}

static bool note_smallest(void *smallest, const SolveResult *so_far) {
    *(double *)smallest = fmin(*(double *)smallest, so_far->residual);
    return true;
}

// `solve` has checked that the result's residual is that of x.
static void check_best_is_kept(const Fixture *f, const InverterOptions *options, int64_t most) {
    double smallest = INFINITY;
    const SolveResult result =
        solve(f, options, (SolveRequest){1e-10, most, .monitor = {note_smallest, &smallest}});
    CHECK(result.reason != STOP_CONVERGED);
    CHECK_SMALL(result.residual, fmin(smallest * (1 + 1e-6), 2));
}

static void a_failed_solve_hands_back_its_best_iterate(void) {
    Fixture singular = fixture_unit(8, 8);
    spinor_set_ones(singular.lattice, singular.spinors[B], 0, 0, 0);
    Fixture indefinite = thermal();
    dirac_set_mass(indefinite.dirac, -1.2);
    FOR_ALL_ITERATIONS(options) {
        options.restart = 3;
        check_best_is_kept(&singular, &options, 1000);
        check_best_is_kept(&indefinite, &options, 20);
    }
    fixture_destroy(&singular);
    fixture_destroy(&indefinite);
}

static bool note_last(void *last, const SolveResult *so_far) {
    *(double *)last = so_far->residual;
    return true;
}

static void no_tolerance_hands_back_the_last_iterate(void) {
    Fixture f = thermal();
    dirac_set_mass(f.dirac, -1.2);
    double last;
    const SolveResult result = solve(&f, &(InverterOptions){"fom", FORM_Q, .restart = 3},
                                     (SolveRequest){0, 30, .monitor = {note_last, &last}});
    CHECK(result.residual == last && last > 1);
    fixture_destroy(&f);
}

// Is due from the question after `*questions_left` more.
static bool count_down(void *questions_left, bool keeps_work) {
    return keeps_work && (*(int *)questions_left)-- <= 0;
}

static void a_solve_stops_within_a_few_iterations(void) {
    Fixture f = thermal();
    FOR_ALL_ITERATIONS(options) {
        for (int i = 0; i < 3; i++) {
            options.restart = (int[]){1, 7, 50}[i];
            SolveRequest request = usual;
            request.stop = (StopCheck){count_down, &(int){0}};
            const SolveResult result = solve(&f, &options, request);
            CHECK_EQUAL(result.reason, STOP_INTERRUPTED);
            CHECK(result.iterations >= 1 && result.iterations <= 9);
            CHECK(vector_norm(f.spinors[SOLUTION]) > 0);
        }
    }
    fixture_destroy(&f);
}

// Each piece has an inverter of its own, as a new job would.
static void a_solve_in_pieces_converges(void) {
    Fixture f = thermal();
    dirac_set_mass(f.dirac, 0);
    FOR_ALL_ITERATIONS(options) {
        options.restart = 7;
        int questions_left = INT32_MAX;
        SolveRequest request = usual;
        request.stop = (StopCheck){count_down, &questions_left};
        const SolveResult whole = solve(&f, &options, request);
        if (strcmp(options.method, "fom") == 0 && options.form == FORM_Q)
            continue; // it need not converge on an indefinite operator
        const int questions_in_a_piece = (INT32_MAX - questions_left) / 10;
        SolveResult result;
        int pieces = 0;
        do {
            questions_left = questions_in_a_piece - 1;
            result = solve(&f, &options, request);
            request = request_after(&request, &result);
        } while (++pieces < 100 && result.reason == STOP_INTERRUPTED);
        CHECK(result.reason == STOP_CONVERGED && pieces >= 3);
        // These two lose their Krylov space with each piece, and need it most.
        const bool needs_memory =
            !strcmp(options.method, "minres") || !strcmp(options.method, "cg");
        CHECK_SMALL((double)result.iterations,
                    (needs_memory ? 3.5 : 1.5) * (double)whole.iterations);
    }
    fixture_destroy(&f);
}

// Each piece has an inverter of its own, as a new job would.
static SolveResult solve_surely(const Fixture *f, const char *method, int64_t limit,
                                int questions_in_a_piece) {
    InverterOptions options = inverter_defaults(method);
    options.restart = 1;
    SolveRequest request = request_from_keys(1e-10, limit);
    SolveResult result = {.reason = STOP_INTERRUPTED};
    for (int piece = 0; piece < 1000 && result.reason == STOP_INTERRUPTED; piece++) {
        Inverter *inverter =
            inverter_create((InverterTarget){.dirac = f->dirac}, &options, &unexpected);
        request.stop = (StopCheck){count_down, &(int){questions_in_a_piece}};
        REQUIRE(inverter && inverter_solve_surely(inverter, f->spinors[SOLUTION], f->spinors[B],
                                                  &request, &result, &unexpected));
        CHECK(has_turned_to_auto(&result) || !has_turned_to_auto(&request.so_far));
        request = request_after(&request, &result);
        owner_destroy(inverter);
    }
    CHECK_NEAR(result.residual, true_residual(f, FORM_D), 1e-12);
    return result;
}

// Deep inside the spectrum most methods fail.
static void auto_finishes_a_sure_solve(void) {
    Fixture f = thermal();
    dirac_set_mass(f.dirac, -1.2);
    for (int i = 0; method_name(i); i++) {
        describe_case("%s", method_name(i));
        CHECK_EQUAL(solve_surely(&f, method_name(i), DEFAULT_MAX_ITERATIONS, INT32_MAX).reason,
                    STOP_CONVERGED);
    }
    const SolveResult whole = solve_surely(&f, "gmres", DEFAULT_MAX_ITERATIONS, INT32_MAX);
    CHECK(has_turned_to_auto(&whole));
    const SolveResult cut = solve_surely(&f, "gmres", whole.iterations - 20, INT32_MAX);
    CHECK(cut.reason == STOP_MAX_ITERATIONS && cut.iterations == whole.iterations - 20);
    CHECK_EQUAL(solve_surely(&f, "gmres", DEFAULT_MAX_ITERATIONS, 100).reason, STOP_CONVERGED);
    fixture_destroy(&f);
}

CU_TestInfo tests[] = {
    TEST(converges_to_the_true_residual),
    TEST(an_impossible_tolerance_ends_in_stagnation),
    TEST(stops_at_exactly_max_iterations),
    TEST(no_tolerance_runs_all_iterations),
    TEST(a_stalled_method_says_so),
    TEST(stagnation_follows_the_trend),
    TEST(a_krylov_space_may_end_early),
    TEST(restart_may_exceed_the_dimension),
    TEST(parts_of_b_may_be_zero),
    TEST(the_scale_of_b_does_not_matter),
    TEST(b_may_have_any_size),
    TEST(a_singular_system_ends_soon_and_finite),
    TEST(a_nan_is_reported_and_leaves_no_trace),
    TEST(a_monitor_can_interrupt),
    TEST(a_failed_solve_hands_back_its_best_iterate),
    TEST(no_tolerance_hands_back_the_last_iterate),
    TEST(a_solve_stops_within_a_few_iterations),
    TEST(a_solve_in_pieces_converges),
    TEST(auto_finishes_a_sure_solve),
    CU_TEST_INFO_NULL,
};

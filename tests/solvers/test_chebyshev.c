// Cycles with no inner products against Lanczos in double precision, and when they give way to it.
#include "dirac/schur.h"
#include "linalg/chebyshev_basis.h"
#include "solvers/method.h"
#include "solvers/solver.h"
#include "support/fixtures.h"

enum { B, X_FAST, X_LANCZOS };

static const char *const methods[] = {"fom", "gmres", "qfom", "qqgmres"};

static SolveResult solve(Operator *a, const SolverOptions *options, Vector x, Vector b,
                         SolveRequest request) {
    Solver *solver = solver_create(a, options, &unexpected);
    REQUIRE(solver);
    SolveResult result;
    solver_solve(solver, x, b, &request, &result, &unexpected);
    owner_destroy(solver);
    return result;
}

// An operator that counts the cycles that were tried, and those that a wavefront completed.
typedef struct {
    Operator a;
    ChebyshevSupport support;
    const ChebyshevSupport *original;
    int tried, completed;
} Spy;

static Spy spy;

static double counted_radius(const Operator *a) {
    spy.tried++;
    return spy.original->radius(a);
}

static void counted_correction(Wavefront *wavefront, const ChebyshevBasis *basis,
                               const ChebyshevCorrection *correction) {
    spy.completed++;
    spy.original->correct(wavefront, basis, correction);
}

static Operator *spy_on(const Operator *a, bool with_wavefront) {
    spy = (Spy){*a, *a->chebyshev, a->chebyshev, 0, 0};
    spy.a.chebyshev = &spy.support;
    spy.support.radius = counted_radius;
    spy.support.correct = counted_correction;
    if (!with_wavefront)
        spy.support.create = NULL;
    return &spy.a;
}

static bool count_cycle(void *cycles, const SolveResult *so_far) {
    (void)so_far;
    ++*(int *)cycles;
    return true;
}

// Returns the number of cycles. `a` is the spy's.
static int compare(Operator *a, const Vector *v, const char *method, int restart,
                   SolveRequest request) {
    describe_case("%s(%d), wavefront %d", method, restart, spy.support.create != NULL);
    SolverOptions options = {method_named(method), restart, .mixed = false};
    const SolveResult expected = solve(a, &options, v[X_LANCZOS], v[B], request);
    CHECK_EQUAL(spy.tried, 0);
    options.mixed = true;
    int cycles = 0;
    request.monitor = (Monitor){.report = count_cycle, .context = &cycles};
    const SolveResult result = solve(a, &options, v[X_FAST], v[B], request);
    CHECK_EQUAL(result.iterations, expected.iterations);
    CHECK_NEAR(result.residual / expected.residual, 1, 2e-3);
    CHECK_SMALL(relative_distance(v[X_FAST], v[X_LANCZOS]), 1e-3);
    return cycles;
}

static Fixture thermal(void) {
    Fixture f = fixture_thermal(44, 96);
    REQUIRE(f.lattice->grid.shape[X] == 1);
    dirac_set_mass(f.dirac, 0.2);
    set_random(f.lattice, f.spinors[B], 1);
    return f;
}

// The last cycle is cut short, by the limit on iterations or by the tolerance.
static void iterates_are_those_of_lanczos(void) {
    Fixture f = thermal();
    const SolveRequest requests[] = {{.max_iterations = 25},
                                     {.tolerance = 3e-2, .max_iterations = 40}};
    const int restarts[] = {7, 2, 12};
    for (int m = 0; m < COUNT_OF(methods); m++)
        for (int i = 0; i < COUNT_OF(restarts); i++)
            for (int with_wavefront = 0; with_wavefront < 2; with_wavefront++) {
                Operator *q = spy_on(dirac_operator(f.dirac, FORM_Q), with_wavefront);
                const int cycles = compare(q, f.spinors, methods[m], restarts[i], requests[i > 0]);
                // After a failure some cycles would not have been tried.
                CHECK_EQUAL(spy.tried, cycles);
                CHECK_EQUAL(spy.completed, with_wavefront ? cycles : 0);
            }
    fixture_destroy(&f);
}

static void even_odd_iterates_are_those_of_lanczos(void) {
    Fixture f = thermal();
    Schur *schur = schur_create(f.dirac, IN_ROWS, &unexpected);
    REQUIRE(schur);
    Vector *v = vectors_create(schur->space, DOUBLE, 3, &unexpected);
    REQUIRE(v);
    set_random(f.lattice, v[B], 1);
    for (int m = 0; m < COUNT_OF(methods); m++) {
        Operator *s = spy_on(schur_operator(schur, FORM_Q), false);
        const int cycles = compare(s, v, methods[m], 7, (SolveRequest){.max_iterations = 25});
        CHECK_EQUAL(spy.tried, cycles);
    }
    free(v);
    owner_destroy(schur);
    fixture_destroy(&f);
}

// The second block of a point source is zero, so K_2 lags behind in the first cycle.
static void a_point_source_starts_with_lanczos(void) {
    Fixture f = thermal();
    spinor_set_ones(f.lattice, f.spinors[B], 3, 5, 0);
    Operator *q = spy_on(dirac_operator(f.dirac, FORM_Q), true);
    const int cycles = compare(q, f.spinors, "qfom", 7, (SolveRequest){.max_iterations = 28});
    CHECK_EQUAL(spy.completed, cycles - 1);
    fixture_destroy(&f);
}

// On the unit field a constant source excites only two eigenvalues.
static void a_smooth_field_is_left_to_lanczos(void) {
    Fixture f = thermal();
    gauge_set_unit(f.gauge);
    fixture_reload(&f, PERIODIC);
    spinor_set_ones(f.lattice, f.spinors[B], EVERY, EVERY, EVERY);
    Operator *q = spy_on(dirac_operator(f.dirac, FORM_Q), true);
    const SolverOptions options = {method_named("qfom"), 7, .mixed = true};
    const SolveResult result = solve(q, &options, f.spinors[X_FAST], f.spinors[B],
                                     (SolveRequest){.tolerance = 1e-5, .max_iterations = 100});
    CHECK(result.reason == STOP_CONVERGED && result.iterations <= 2);
    CHECK_EQUAL(spy.tried, 1);
    CHECK_EQUAL(spy.completed, 0);
    fixture_destroy(&f);
}

// A heavy mass leaves most of (-radius, radius) empty, which spoils a long basis.
static void a_poor_basis_is_seldom_tried_again(void) {
    Fixture f = thermal();
    dirac_set_mass(f.dirac, 20);
    Operator *q = spy_on(dirac_operator(f.dirac, FORM_Q), true);
    const SolverOptions options = {method_named("gmres"), 16, .mixed = true};
    const SolveResult result =
        solve(q, &options, f.spinors[X_FAST], f.spinors[B], (SolveRequest){.max_iterations = 100});
    CHECK(result.residual < 1e-14);
    CHECK(spy.tried >= 1 && spy.tried <= 4);
    CHECK_EQUAL(spy.completed, 0);
    fixture_destroy(&f);
}

static void a_long_restart_is_not_tried(void) {
    Fixture f = thermal();
    Operator *q = spy_on(dirac_operator(f.dirac, FORM_Q), true);
    compare(q, f.spinors, "qfom", MAX_CHEBYSHEV_STEPS + 1, (SolveRequest){.max_iterations = 20});
    CHECK_EQUAL(spy.tried, 0);
    fixture_destroy(&f);
}

static bool is_always_due(void *context, bool keeps_work) {
    (void)context;
    return keeps_work;
}

static void a_stop_ends_the_solve_after_one_cycle(void) {
    Fixture f = thermal();
    Operator *q = spy_on(dirac_operator(f.dirac, FORM_Q), true);
    const SolverOptions options = {method_named("qfom"), 12, .mixed = true};
    const SolveRequest request = {.max_iterations = 100, .stop = {.is_due = is_always_due}};
    const SolveResult result = solve(q, &options, f.spinors[X_FAST], f.spinors[B], request);
    CHECK(result.reason == STOP_INTERRUPTED && result.residual < 1);
    CHECK_EQUAL(spy.completed, 1);
    fixture_destroy(&f);
}

CU_TestInfo tests[] = {
    TEST(iterates_are_those_of_lanczos),         TEST(even_odd_iterates_are_those_of_lanczos),
    TEST(a_point_source_starts_with_lanczos),    TEST(a_smooth_field_is_left_to_lanczos),
    TEST(a_poor_basis_is_seldom_tried_again),    TEST(a_long_restart_is_not_tried),
    TEST(a_stop_ends_the_solve_after_one_cycle), CU_TEST_INFO_NULL};

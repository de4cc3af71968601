// The multi-shift solver on Wilson's Q. tests/python/test_shifts.py compares it with dense algebra.
#include "base/ranks.h"
#include "solvers/matrix_function.h"
#include "support/fixtures.h"

enum { SHIFTS = 4, WHOLE_BASIS = 1 << 24 };
static const Complex shifts[SHIFTS] = {0.3, 0, 0.05 - 0.2 * I, 40};

typedef struct {
    Fixture f;
    Operator *q;
    Multishift solver;
    Vector *v; // the solutions, b, and two more
    ShiftedSystem systems[SHIFTS];
} Case;

static Case *case_create(Comm comm, bool is_squared, MultishiftRoom room, Precision precision) {
    Case *c = owner_create(comm, sizeof *c, &unexpected);
    c->f = fixture_on(comm, 12, 8, NULL, isa_best());
    fixture_load(&c->f, "field_12x8.h5", ANTIPERIODIC);
    dirac_set_mass(c->f.dirac, 0.1);
    c->q = dirac_operator(c->f.dirac, FORM_Q);
    c->v = owned_vectors(c, c->q->space, precision, SHIFTS + 3, &unexpected);
    REQUIRE(c->v &&
            multishift_start(&c->solver, c, c->q, is_squared ? c->q : NULL, room, &unexpected));
    set_random(c->f.lattice, c->f.spinors[0], 1);
    vector_scale(c->v[SHIFTS], 1, c->f.spinors[0]);
    for (int j = 0; j < SHIFTS; j++)
        c->systems[j] = (ShiftedSystem){shifts[j], .x = c->v[j]};
    return c;
}

static void case_destroy(Case *c) {
    fixture_destroy(&c->f);
    owner_destroy(c);
}

static SolveResult solve(Case *c, double tolerance) {
    return multishift_solve(&c->solver, SHIFTS, c->systems, c->v[SHIFTS], tolerance, 100000);
}

// In double precision, whatever that of the solve.
static double true_residual(const Case *c, int j) {
    const Vector *v = c->f.spinors;
    vector_scale(v[1], 1, c->v[j]);
    operator_apply(c->q, v[2], v[1]);
    if (c->solver.k_adjoint)
        operator_apply(c->q, v[3], v[2]);
    vector_add(v[c->solver.k_adjoint ? 3 : 2], shifts[j], v[1]);
    return relative_distance(v[c->solver.k_adjoint ? 3 : 2], v[0]);
}

static void each_residual_is_the_true_one(void) {
    for (int is_squared = 0; is_squared <= 1; is_squared++)
        for (Precision precision = SINGLE; precision <= DOUBLE; precision++) {
            describe_case("squared %d, precision %d", is_squared, precision);
            Case *c = case_create(comm_world(), is_squared, (MultishiftRoom){2000, 0}, precision);
            const double tolerance = precision == SINGLE ? 1e-4 : 1e-12;
            CHECK(solve(c, tolerance).reason == STOP_CONVERGED);
            for (int j = 0; j < SHIFTS; j++) {
                CHECK_SMALL(c->systems[j].residual, tolerance);
                CHECK_NEAR(true_residual(c, j), c->systems[j].residual, tolerance / 20);
            }
            // The small systems reach this, but the true ones cannot.
            const SolveResult result = solve(c, precision_epsilon(precision) / 100);
            CHECK(result.reason == STOP_STAGNATED && result.residual < tolerance);
            case_destroy(c);
        }
}

static void the_memory_and_the_ranks_do_not_change_the_solutions(void) {
    for (int is_squared = 0; is_squared <= 1; is_squared++) {
        Case *cases[] = {
            case_create(comm_world(), is_squared, (MultishiftRoom){2000, WHOLE_BASIS}, DOUBLE),
            case_create(comm_world(), is_squared, (MultishiftRoom){2000, 70000}, DOUBLE),
            case_create(COMM_ALONE, is_squared, (MultishiftRoom){2000, 0}, DOUBLE)};
        SolveResult results[COUNT_OF(cases)];
        Complex *x[COUNT_OF(cases)];
        for (int i = 0; i < COUNT_OF(cases); i++) {
            results[i] = solve(cases[i], 1e-12);
            x[i] = whole_spinor(cases[i]->f.lattice, cases[i]->v[1]);
        }
        const size_t length = (size_t)cases[0]->q->space->dimension;
        CHECK_EQUAL(largest_difference(x[0], x[1], length), 0);
        CHECK_SMALL(largest_difference(x[0], x[2], length), 1e-9);
        CHECK_EQUAL(results[0].applications, (1 + is_squared) * (results[0].iterations + SHIFTS));
        CHECK(results[1].applications > results[0].applications);
        for (int i = 0; i < COUNT_OF(cases); i++) {
            free(x[i]);
            case_destroy(cases[i]);
        }
    }
}

static void a_solve_goes_on_from_its_residual_when_t_is_full(void) {
    Case *c = case_create(comm_world(), true, (MultishiftRoom){25, 0}, DOUBLE);
    const SolveResult result = solve(c, 1e-8);
    CHECK(result.reason == STOP_CONVERGED && result.iterations > 25);
    for (int j = 0; j < SHIFTS; j++)
        CHECK_SMALL(true_residual(c, j), 1.01e-8);
    case_destroy(c);
}

static bool is_due_after(void *checks_left, bool keeps_work) {
    (void)keeps_work;
    return --*(int *)checks_left < 0;
}

static void either_pass_can_be_stopped(void) {
    Case *c = case_create(comm_world(), false, (MultishiftRoom){2000, 0}, DOUBLE);
    ScalarFunction sign = {SIGN, .size = 1};
    int left = 1000;
    c->solver.stop = (StopCheck){is_due_after, &left};
    CHECK(solve(c, 1e-8).reason == STOP_CONVERGED);
    const int checks = 1000 - left;
    CHECK(checks > 4);
    for (int allowed = 0; allowed < checks; allowed++) {
        left = allowed;
        CHECK(solve(c, 1e-8).reason == STOP_INTERRUPTED);
        left = allowed;
        CHECK(matrix_function_apply(&c->solver, &sign, c->v[0], c->v[SHIFTS], 0, NULL).reason ==
              STOP_INTERRUPTED);
    }
    case_destroy(c);
}

// (Q^2)^(-1/2) in two ways, and Q times it.
static void the_three_functions_agree_with_each_other(void) {
    Case *c = case_create(comm_world(), false, (MultishiftRoom){2000, 0}, DOUBLE);
    Multishift squared;
    REQUIRE(multishift_start(&squared, c, c->q, c->q, (MultishiftRoom){2000, 0}, &unexpected));
    for (FunctionKind kind = INVERSE_SQRT; kind <= INVERSE_MODULUS; kind++) {
        ScalarFunction f = {kind, .size = 0.1, .zero = ZERO_BUT_FOR_ROUNDING};
        const FunctionResult found =
            matrix_function_apply(kind == INVERSE_SQRT ? &squared : &c->solver, &f, c->v[kind],
                                  c->v[SHIFTS], 1e-12, &c->v[SHIFTS + 1]);
        CHECK(found.reason == STOP_CONVERGED && found.residual > 0 && found.residual < 1e-11);
    }
    CHECK_SMALL(relative_distance(c->v[INVERSE_SQRT], c->v[INVERSE_MODULUS]), 1e-11);
    operator_apply(c->q, c->v[SHIFTS + 2], c->v[INVERSE_MODULUS]);
    CHECK_SMALL(relative_distance(c->v[SHIFTS + 2], c->v[SIGN]), 1e-11);
    case_destroy(c);
}

CU_TestInfo tests[] = {TEST(each_residual_is_the_true_one),
                       TEST(the_memory_and_the_ranks_do_not_change_the_solutions),
                       TEST(a_solve_goes_on_from_its_residual_when_t_is_full),
                       TEST(either_pass_can_be_stopped),
                       TEST(the_three_functions_agree_with_each_other),
                       CU_TEST_INFO_NULL};

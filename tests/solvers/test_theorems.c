// The paper's results, on seeded random block matrices.
#include "settings/settings.h"
#include "solvers/method.h"
#include "solvers/ranges.h"
#include "support/dense_operator.h"
#include "support/fixtures.h"

enum { TRIALS = 40, PAPER_METHODS = 6 };

// The true residual after one cycle.
static double after_steps(DenseOperator *dense, const char *method, int steps) {
    Solver *solver = solver_create(
        &dense->plain.a, &(SolverOptions){method_named(method), .restart = steps}, &unexpected);
    SolveResult result;
    REQUIRE(solver &&
            solver_solve(solver, *dense->x, *dense->b,
                         &(SolveRequest){1e-13, .max_iterations = steps}, &result, &unexpected));
    owner_destroy(solver);
    return result.residual;
}

static void start_trial(DenseOperator *dense, int trial) {
    describe_case("trial %d", trial);
    dense_start(dense, 1 + trial % 9, 2 + trial % 7, (uint64_t)trial);
    if (trial % 2)
        dense_make_hermitian(dense);
}

// K_x is everything once the larger block's space is, which is sooner than K.
static void methods_end_after_finitely_many_steps(void) {
    for (int trial = 0; trial < TRIALS; trial++) {
        DenseOperator dense;
        start_trial(&dense, trial);
        for (int m = 0; m < PAPER_METHODS; m++) {
            describe_case("trial %d, %s", trial, method_name(m));
            const int steps = m < 2 ? dense.n : MAXIMUM(dense.sizes[0], dense.sizes[1]);
            CHECK_SMALL(after_steps(&dense, method_name(m), steps), 1e-7);
        }
        dense_release(&dense);
    }
}

static void minimal_residuals_are_ordered(void) {
    for (int trial = 0; trial < TRIALS; trial++) {
        DenseOperator dense;
        start_trial(&dense, trial);
        for (int steps = 1; steps <= 5; steps++) {
            const double ends =
                fmin(after_steps(&dense, "gmres", steps), after_steps(&dense, "qqgmres", steps));
            const double interpolated = after_steps(&dense, "qqgmres-interp", steps);
            CHECK(interpolated <= ends + 1e-9);
            CHECK(after_steps(&dense, "qgmres", steps) <= fmin(ends, interpolated) + 1e-9);
        }
        dense_release(&dense);
    }
}

static void two_points_take_two_steps(void) {
    for (int trial = 0; trial < TRIALS; trial++) {
        DenseOperator dense;
        dense_start(&dense, 2 + trial % 9, 2 + trial % 7, (uint64_t)trial);
        const Complex points[2] = {2 + dense.at[0][0],
                                   trial % 4 ? -2 + dense.at[1][1] : 2 + dense.at[0][0]};
        for (int i = 0; i < dense.n; i++)
            for (int j = 0; j < dense.n; j++)
                if ((i >= dense.sizes[0]) != trial % 2 || (j >= dense.sizes[0]) == trial % 2)
                    dense.at[i][j] = i == j ? points[i >= dense.sizes[0]] : 0;
        for (int m = 0; m < PAPER_METHODS; m++) {
            describe_case("trial %d, %s", trial, method_name(m));
            CHECK_SMALL(after_steps(&dense, method_name(m), 2), 1e-12);
        }
        dense_release(&dense);
    }
}

static void a_multiple_of_the_identity_takes_one_step(void) {
    for (int m = 0; method_named(method_name(m)); m++)
        for (int hermitian = m >= PAPER_METHODS; hermitian < 2; hermitian++) {
            DenseOperator dense;
            dense_start(&dense, 3, 4, 1);
            for (int i = 0; i < dense.n; i++)
                for (int j = 0; j < dense.n; j++)
                    dense.at[i][j] = 2 * (i == j);
            dense.plain.a.hermitian = hermitian;
            describe_case("%s", method_name(m));
            CHECK_SMALL(after_steps(&dense, method_name(m), 1), 1e-15);
            CHECK_SMALL(after_steps(&dense, method_name(m), 50), 1e-15);
            dense_release(&dense);
        }
}

typedef struct {
    double nearest[SET_COUNT], furthest[SET_COUNT]; // |real part|
} Extremes;

// Frees the points.
static Extremes extremes_of(Numbers *points) {
    Extremes e = {{INFINITY, INFINITY, INFINITY, INFINITY, INFINITY}, {0}};
    for (size_t i = 0; i < points->count; i += NUMBERS_PER_POINT) {
        const int set = (int)points->at[i];
        e.nearest[set] = fmin(e.nearest[set], fabs(points->at[i + 1]));
        e.furthest[set] = fmax(e.furthest[set], fabs(points->at[i + 1]));
    }
    free(points->at);
    return e;
}

// With A_11 >= 1, A_22 <= -1 and A_21 = A_12^H, W^2 leaves out the strip |Re| < 1.
static void make_gap(DenseOperator *dense) {
    for (int i = 0; i < dense->n; i++)
        for (int j = 0; j <= i; j++) {
            const bool same_block = (i < dense->sizes[0]) == (j < dense->sizes[0]);
            const double sign = i < dense->sizes[0] ? 1 : -1;
            const Complex mirror = conj(dense->at[j][i]);
            dense->at[i][j] = i == j       ? sign * (1 + i % dense->sizes[0])
                              : same_block ? -mirror
                                           : mirror;
        }
}

static void qfom_models_stay_out_of_the_gap_and_fom_models_do_not(void) {
    Numbers points = {0};
    for (int trial = 0; trial < TRIALS; trial++) {
        DenseOperator dense;
        dense_start(&dense, 10, 10, (uint64_t)trial);
        make_gap(&dense);
        for (int steps = 1; steps <= 9; steps++)
            ranges_add_reduced_models(
                &(RangesProblem){&dense.plain.a, .b = *dense.b, .steps = steps}, &points,
                &unexpected);
        dense_release(&dense);
    }
    const Extremes e = extremes_of(&points);
    CHECK(e.nearest[SET_QFOM] >= 1 - 1e-12 && isfinite(e.nearest[SET_QFOM]));
    CHECK(e.nearest[SET_FOM] < 0.1);
}

static void sampled_ranges_reach_the_gap_and_keep_out_of_it(void) {
    Numbers points = {0};
    DenseOperator dense;
    DenseOperator adjoint;
    dense_start(&dense, 10, 10, 1);
    dense_start(&adjoint, 10, 10, 1);
    make_gap(&dense);
    for (int i = 0; i < dense.n; i++)
        for (int j = 0; j < dense.n; j++)
            adjoint.at[i][j] = conj(dense.at[j][i]);
    Vector *edges = vectors_create(dense.b->space, DOUBLE, 2, &unexpected);
    const RangesProblem problem = {&dense.plain.a, &adjoint.plain.a, *dense.b, *dense.b,
                                   .steps = 3};
    CHECK(ranges_find(&problem, &(RangesProgress){.edges = edges, .points = &points}, &unexpected));
    free(edges);
    const Extremes e = extremes_of(&points);
    CHECK(e.nearest[SET_W2] >= 1 - 1e-12 && e.nearest[SET_W2] < 1.01);
    CHECK(e.furthest[SET_W2] > 10 && e.furthest[SET_W2] <= e.furthest[SET_W] * (1 + 1e-4));
    dense_release(&dense);
    dense_release(&adjoint);
}

static void the_size_of_the_matrix_changes_nothing(void) {
    for (int m = 0; m < method_count; m++) {
        double residuals[3];
        for (int k = 0; k < 3; k++) {
            DenseOperator dense;
            dense_start(&dense, 8, 7, 1);
            dense_make_hermitian(&dense);
            for (int i = 0; i < dense.n; i++)
                for (int j = 0; j < dense.n; j++)
                    dense.at[i][j] *= ldexp(1, 200 * (k - 1));
            residuals[k] = after_steps(&dense, method_name(m), 3);
            dense_release(&dense);
        }
        describe_case("%s", method_name(m));
        CHECK_SMALL(residuals[0] / residuals[1] - 1, 1e-9);
        CHECK_SMALL(residuals[2] / residuals[1] - 1, 1e-9);
    }
}

CU_TestInfo tests[] = {
    TEST(methods_end_after_finitely_many_steps),
    TEST(minimal_residuals_are_ordered),
    TEST(two_points_take_two_steps),
    TEST(a_multiple_of_the_identity_takes_one_step),
    TEST(qfom_models_stay_out_of_the_gap_and_fom_models_do_not),
    TEST(sampled_ranges_reach_the_gap_and_keep_out_of_it),
    TEST(the_size_of_the_matrix_changes_nothing),
    CU_TEST_INFO_NULL,
};

// The public library, through its header alone.
#include "base/ranks.h"
#include "support/harness.h"

#include <complex.h>
#include <fenv.h>
#include <hdf5.h>
#include <schwinger/schwinger.h>

enum { ROWS = 30, LENGTH = 2 * ROWS };

// Diagonal blocks of very different sizes, coupled by 1. The last rank of several has no rows.
typedef struct {
    int rows, calls, fails_at;
} Blocks;

static double diagonal(int i, int k) {
    return (i ? -3 : 3) * pow(1.3, k);
}

static int apply(void *user, int i, int j, const SchwingerComplex *in, SchwingerComplex *out) {
    Blocks *blocks = user;
    for (int k = 0; k < blocks->rows; k++)
        out[k] = i == j ? diagonal(i, k) * in[k] : in[k];
    return ++blocks->calls == blocks->fails_at ? 42 : 0;
}

static int precondition(void *user, int i, int j, const SchwingerComplex *in,
                        SchwingerComplex *out) {
    for (int k = 0; k < ((Blocks *)user)->rows; k++)
        out[k] = in[k] / diagonal(i, k);
    return i != j;
}

typedef struct {
    Blocks blocks;
    SchwingerContext *context;
    SchwingerOperator *a;
    SchwingerSolver *solver;
    SchwingerComplex b[LENGTH], x[LENGTH];
} System;

static void start(System *s, const char *method, int is_hermitian) {
    const int rank = own_rank(comm_world());
    *s = (System){.blocks.rows = rank > 0 && rank == rank_count(comm_world()) - 1 ? 0 : ROWS};
    for (int k = 0; k < LENGTH; k++)
        s->b[k] = 1 + k * I;
    REQUIRE(!schwinger_context_create(MPI_COMM_WORLD, &s->context) &&
            !schwinger_blocks_create(s->context, (int64_t[]){s->blocks.rows, s->blocks.rows}, apply,
                                     &s->blocks, is_hermitian, &s->a) &&
            !schwinger_solver_create(s->a, method, &s->solver));
}

static void end(System *s) {
    schwinger_solver_destroy(s->solver);
    schwinger_operator_destroy(s->a);
    schwinger_context_destroy(s->context);
}

static int64_t solve_and_check(System *s, const SchwingerComplex *guess) {
    CHECK(!schwinger_solve(s->solver, s->b, guess, s->x));
    CHECK_EQUAL(schwinger_solver_outcome(s->solver), SCHWINGER_CONVERGED);
    for (int k = 0; k < s->blocks.rows; k++) {
        const double d = diagonal(0, k);
        CHECK_SMALL(cabs(s->x[k] - (d * s->b[k] + s->b[ROWS + k]) / (d * d + 1)), 1e-7);
    }
    return schwinger_solver_iterations(s->solver);
}

static void a_preconditioner_and_a_guess_save_iterations(void) {
    for (int is_hermitian = 0; is_hermitian < 2; is_hermitian++) {
        System s;
        start(&s, "qfom", is_hermitian);
        CHECK(!schwinger_solver_set_restart(s.solver, 15));
        const int64_t plain = solve_and_check(&s, NULL);
        CHECK_EQUAL(solve_and_check(&s, s.x), 0);
        CHECK(!schwinger_solver_set_preconditioner(s.solver, precondition, &s.blocks));
        CHECK(10 * solve_and_check(&s, NULL) < plain);
        s.x[0] += 1;
        CHECK(solve_and_check(&s, s.x) > 0);
        end(&s);
    }
}

static int stop_at_the_third_step(void *user, int64_t iterations, double residual,
                                  const SchwingerComplex *x) {
    (void)residual;
    *(SchwingerComplex *)user = is_root(comm_world()) ? x[0] : 0;
    return iterations == 3 && is_root(comm_world());
}

static int precondition_by_modulus(void *user, int i, int j, const SchwingerComplex *in,
                                   SchwingerComplex *out) {
    return precondition(user, 0, j - i, in, out);
}

static void short_recurrences_take_a_preconditioner_and_show_each_step(void) {
    static const char *const methods[] = {"minres", "cg", "bicgstab"};
    for (int i = 0; i < COUNT_OF(methods); i++) {
        System s;
        SchwingerComplex seen = 0;
        start(&s, methods[i], 1);
        CHECK(!schwinger_solver_set_preconditioner(s.solver, precondition_by_modulus, &s.blocks));
        CHECK(solve_and_check(&s, NULL) < 20);
        CHECK(!schwinger_solver_set_step_monitor(s.solver, stop_at_the_third_step, &seen));
        CHECK(!schwinger_solve(s.solver, s.b, NULL, s.x));
        CHECK_EQUAL(schwinger_solver_outcome(s.solver), SCHWINGER_INTERRUPTED);
        CHECK_EQUAL(schwinger_solver_iterations(s.solver), 3);
        CHECK(!is_root(comm_world()) || seen == s.x[0]);
        end(&s);
    }
}

static int stop_on_the_first_rank(void *user, int64_t iterations, double residual) {
    *(double *)user = residual;
    return iterations >= 14 && is_root(comm_world());
}

static void a_monitor_on_one_rank_stops_all(void) {
    System s;
    double seen = 0;
    start(&s, "gmres", 0);
    CHECK(!schwinger_solver_set_monitor(s.solver, stop_on_the_first_rank, &seen));
    CHECK(!schwinger_solve(s.solver, s.b, NULL, s.x));
    CHECK_EQUAL(schwinger_solver_outcome(s.solver), SCHWINGER_INTERRUPTED);
    CHECK_EQUAL(schwinger_solver_iterations(s.solver), 14);
    CHECK(schwinger_solver_applications(s.solver) > 14);
    CHECK_EQUAL(schwinger_solver_residual(s.solver), seen);
    end(&s);
}

static void a_callback_that_fails_on_one_rank_fails_all_once(void) {
    System s;
    start(&s, "qqgmres", 1);
    CHECK(!schwinger_solver_set_restart(s.solver, 60));
    for (int fails_at = 1; fails_at < 30; fails_at += 7) {
        s.blocks.calls = 0;
        s.blocks.fails_at = s.blocks.rows == 0 || rank_count(comm_world()) == 1 ? fails_at : 0;
        CHECK(schwinger_solve(s.solver, s.b, NULL, s.x) &&
              strstr(schwinger_message(s.context), "returned 42"));
    }
    solve_and_check(&s, NULL);
    CHECK(*schwinger_message(s.context) == '\0');
    end(&s);
}

#define CHECK_REFUSED(call, words) CHECK((call) && strstr(schwinger_message(s.context), words))

static int apply_from_within(void *user, int64_t iterations, double residual) {
    System *s = user;
    (void)iterations;
    (void)residual;
    CHECK(!is_root(comm_world()) || schwinger_operator_apply(s->a, s->b, s->x));
    return 0;
}

static void a_call_from_a_callback_fails_both_calls(void) {
    System s;
    start(&s, "gmres", 0);
    CHECK(!schwinger_solver_set_monitor(s.solver, apply_from_within, &s));
    CHECK_REFUSED(schwinger_solve(s.solver, s.b, NULL, s.x), "a callback called");
    SchwingerOperator *lattice;
    SchwingerSolver *solver;
    REQUIRE(!schwinger_lattice_create(s.context, 4, 6, &lattice) &&
            !schwinger_solver_create(lattice, "auto", &solver));
    CHECK(!schwinger_solver_set_monitor(solver, apply_from_within, &s));
    CHECK_REFUSED(schwinger_solve(solver, s.b, NULL, s.x), "a callback called");
    schwinger_solver_destroy(solver);
    schwinger_operator_destroy(lattice);
    end(&s);
}

// The slip is in the block (1, 0).
static int apply_with_slip(void *user, int i, int j, const SchwingerComplex *in,
                           SchwingerComplex *out) {
    const char *slip = user;
    for (int k = 0; k < ROWS; k++)
        if (i <= j)
            out[k] = (i == j ? 3 : I) * in[k];
        else if (strcmp(slip, "unset") != 0)
            out[k] = (strcmp(slip, "sign") == 0 ? I : -I) * in[k] +
                     (strcmp(slip, "adds") == 0 ? out[k] : 0);
    return 0;
}

static void slips_in_a_function_are_named(void) {
    static const char *const cases[][2] = {{"none", NULL},
                                           {"sign", "not Hermitian"},
                                           {"unset", "block (1, 0); it must set every entry"},
                                           {"adds", "block (1, 0); it must set every entry"}};
    System s;
    start(&s, "fom", 0);
    for (int n = 0; n < 4; n++) {
        SchwingerOperator *op;
        SchwingerSolver *solver;
        REQUIRE(!schwinger_blocks_create(s.context, (int64_t[]){ROWS, ROWS}, apply_with_slip,
                                         (void *)cases[n][0], 1, &op) &&
                !schwinger_solver_create(op, "qfom", &solver));
        if (cases[n][1])
            CHECK_REFUSED(schwinger_solve(solver, s.b, NULL, s.x), cases[n][1]);
        else
            CHECK(!schwinger_solve(solver, s.b, NULL, s.x));
        CHECK_EQUAL(schwinger_solver_outcome(solver),
                    cases[n][1] ? SCHWINGER_INTERRUPTED : SCHWINGER_CONVERGED);
        schwinger_solver_destroy(solver);
        schwinger_operator_destroy(op);
    }
    end(&s);
}

static void a_file_that_the_caller_has_open_loads(void) {
    System s;
    SchwingerOperator *lattice;
    start(&s, "fom", 0);
    const hid_t file = H5Fopen(data_path("field_12x8.h5").text, H5F_ACC_RDONLY, H5P_DEFAULT);
    REQUIRE(file >= 0 && !schwinger_lattice_create(s.context, 12, 8, &lattice));
    CHECK(!schwinger_lattice_load(lattice, data_path("field_12x8.h5").text));
    CHECK(H5Fclose(file) >= 0);
    schwinger_operator_destroy(lattice);
    end(&s);
}

static void bad_arguments_give_messages(void) {
    System s;
    SchwingerSolver *solver;
    SchwingerOperator *lattice;
    start(&s, "fom", 0);
    CHECK_REFUSED(schwinger_solver_create(s.a, "qmr", &solver), "'qmr' is not known; use fom, ");
    CHECK_REFUSED(schwinger_solver_create(s.a, "minres", &solver), "Hermitian");
    CHECK_REFUSED(schwinger_solver_set_step_monitor(s.solver, stop_at_the_third_step, NULL),
                  "only minres");
    CHECK_REFUSED(schwinger_solver_set_restart(s.solver, 0), "restart");
    CHECK_REFUSED(schwinger_solver_set_tolerance(s.solver, NAN), "tolerance");
    CHECK_REFUSED(schwinger_solve(s.solver, NULL, NULL, s.x), "NULL");
    CHECK_REFUSED(schwinger_lattice_set_mass(s.a, 1), "no lattice");
    CHECK_REFUSED(schwinger_lattice_create(s.context, 7, 8, &lattice), "even");
    CHECK(!solver && !lattice && schwinger_solve(NULL, s.b, NULL, s.x));
    REQUIRE(!schwinger_lattice_create(s.context, 8, 8, &lattice));
    CHECK_REFUSED(schwinger_lattice_load(lattice, data_path("field_12x8.h5").text), "12 x 8");
    schwinger_operator_destroy(lattice);
    end(&s);
}

static void a_solver_follows_its_lattice(void) {
    enum { MOST = 2 * 12 * 8 };
    System s;
    SchwingerOperator *op;
    SchwingerSolver *solver;
    SchwingerComplex b[MOST];
    SchwingerComplex x[MOST];
    SchwingerComplex image[MOST];
    start(&s, "fom", 0);
    REQUIRE(!schwinger_lattice_create(s.context, 12, 8, &op) &&
            !schwinger_solver_create(op, "auto", &solver));
    for (int k = 0; k < MOST; k++)
        b[k] = k % 5;
    for (int change = 0; change < 4; change++) {
        CHECK(!(change == 0   ? schwinger_lattice_set_mass(op, 0.1)
                : change == 1 ? schwinger_lattice_load(op, data_path("field_12x8.h5").text)
                : change == 2 ? schwinger_lattice_set_form(op, SCHWINGER_D)
                              : schwinger_lattice_set_boundary(op, SCHWINGER_PERIODIC)));
        CHECK(!schwinger_solve(solver, b, NULL, x) && !schwinger_operator_apply(op, x, image));
        CHECK(schwinger_solver_iterations(solver) > 0);
        for (int k = 0; k < schwinger_operator_length(op); k++)
            CHECK_SMALL(cabs(image[k] - b[k]), 1e-8);
    }
    // At this mass auto goes straight to its last method, which must keep the guess too.
    CHECK(!schwinger_lattice_set_mass(op, -1) && !schwinger_solve(solver, b, NULL, x) &&
          !schwinger_solve(solver, b, x, x));
    CHECK_EQUAL(schwinger_solver_iterations(solver), 0);
    schwinger_solver_destroy(solver);
    schwinger_operator_destroy(op);
    end(&s);
}

static void ranks_that_disagree_are_refused(void) {
    const int rank = own_rank(comm_world());
    System s;
    SchwingerSolver *solver;
    SchwingerOperator *lattice;
    start(&s, "QFOM", 0);
    REQUIRE(!schwinger_lattice_create(s.context, 8, 8, &lattice));
    if (rank_count(comm_world()) > 1) {
        SchwingerOperator *other;
        CHECK_REFUSED(schwinger_lattice_set_mass(lattice, rank), "different values");
        CHECK_REFUSED(schwinger_lattice_set_form(lattice, rank > 0), "different values");
        CHECK_REFUSED(schwinger_lattice_create(s.context, 8, 8 + 2 * rank, &other),
                      "different values");
        CHECK_REFUSED(schwinger_solver_set_restart(s.solver, 1 + rank), "different values");
        CHECK_REFUSED(schwinger_solver_create(s.a, rank ? "fom" : "gmres", &solver),
                      "different values");
    }
    SchwingerContext *context = NULL;
    CHECK(schwinger_context_create(MPI_COMM_WORLD, rank ? &context : NULL) && !context);
    schwinger_operator_destroy(lattice);
    end(&s);
}

static void a_nan_in_the_source_is_named(void) {
    System s;
    start(&s, "gmres", 0);
    s.b[3] = NAN;
    CHECK(!schwinger_solve(s.solver, s.b, NULL, s.x));
    CHECK(strcmp(schwinger_outcome_name(schwinger_solver_outcome(s.solver)), "not-finite") == 0);
    end(&s);
}

// The gauge kernels round to whole numbers by adding a large constant, so the links would be wrong.
static void another_rounding_mode_is_refused(void) {
    SchwingerContext *context;
    const bool rounds_upward = is_root(comm_world());
    fesetround(rounds_upward ? FE_UPWARD : FE_TONEAREST);
    CHECK(schwinger_context_create(MPI_COMM_WORLD, &context) == SCHWINGER_ERROR && !context);
    CHECK(!rounds_upward || strstr(schwinger_message(context), "rounding mode"));
    CHECK((fegetround() == FE_UPWARD) == rounds_upward);
    fesetround(FE_TONEAREST);

    feclearexcept(FE_ALL_EXCEPT);
    CHECK(schwinger_context_create(MPI_COMM_WORLD, &context) == SCHWINGER_OK);
    CHECK(!fetestexcept(FE_DIVBYZERO | FE_INVALID));
    schwinger_context_destroy(context);
}

// The plaquettes are 1, in a gauge that makes the links look random.
static void transposed_angles_are_refused(void) {
    enum { L = 24 };
    static double angles[2 * L * L];
    static double transposed[2 * L * L];
    SchwingerContext *context;
    SchwingerOperator *op;
    int origin[2];
    int extent[2];
    REQUIRE(!schwinger_context_create(MPI_COMM_WORLD, &context) &&
            !schwinger_lattice_create(context, L, L, &op) &&
            !schwinger_lattice_rectangle(op, origin, extent));
    for (int i = 0; i < 2 * extent[0] * extent[1]; i++) {
        const int mu = i / extent[0] / extent[1];
        const int x = origin[0] + i % extent[0];
        const int y = origin[1] + i / extent[0] % extent[1];
        angles[i] = sqrt(L * y + x) * 1e4 - sqrt(L * ((y + mu) % L) + (x + 1 - mu) % L) * 1e4;
        transposed[(mu * extent[0] + x - origin[0]) * extent[1] + y - origin[1]] = angles[i];
    }
    CHECK(schwinger_lattice_set_angles(op, angles) == SCHWINGER_OK);
    CHECK(schwinger_lattice_set_angles(op, transposed) != SCHWINGER_OK &&
          strstr(schwinger_message(context), "mu x y"));
    schwinger_operator_destroy(op);
    schwinger_context_destroy(context);
}

static void the_header_has_the_librarys_version(void) {
    CHECK(has_prefix(schwinger_version(),
                     path_of("%d.%d.", SCHWINGER_VERSION_MAJOR, SCHWINGER_VERSION_MINOR).text));
}

// Each pair of rows has the block [d 1; 1 -d], whose square is d^2 + 1.
static void many_right_hand_sides_are_solved_in_one_call(void) {
    System s;
    start(&s, "gmres", 0);
    const int length = 2 * s.blocks.rows;
    SchwingerComplex b[2 * LENGTH];
    SchwingerComplex x[2 * LENGTH];
    for (int k = 0; k < length; k++) {
        b[k] = 0;
        b[length + k] = s.b[k];
    }
    CHECK(!schwinger_solver_set_preconditioner(s.solver, precondition, &s.blocks));
    CHECK(!schwinger_solve_many(s.solver, 2, b, x));
    CHECK_EQUAL(schwinger_solver_outcome(s.solver), SCHWINGER_CONVERGED);
    for (int k = 0; k < s.blocks.rows; k++) {
        CHECK(x[k] == 0);
        CHECK_SMALL(cabs(diagonal(0, k) * x[length + k] + x[length + ROWS + k] - s.b[k]), 1e-7);
    }
    CHECK(schwinger_solve_many(s.solver, 2, b, b) &&
          strstr(schwinger_message(s.context), "different"));
    CHECK(schwinger_solve_many(s.solver, -1, b, x) &&
          strstr(schwinger_message(s.context), "negative"));
    CHECK(schwinger_solver_set_adjoint(s.solver, 1) &&
          strstr(schwinger_message(s.context), "lattice"));
    end(&s);
}

static void shifted_systems_and_the_sign_need_only_a_hermitian_operator(void) {
    static const SchwingerComplex shifts[] = {0.5, -2 * I};
    System s;
    start(&s, "gmres", 1);
    const int length = 2 * s.blocks.rows;
    SchwingerComplex x[COUNT_OF(shifts) * LENGTH];
    SchwingerShiftedResult result;
    CHECK(!schwinger_solve_shifted(s.a, 2, shifts, 1e-10, 100000, s.b, x, NULL, &result));
    CHECK_EQUAL(result.outcome, SCHWINGER_CONVERGED);
    CHECK(!schwinger_matrix_function(s.a, SCHWINGER_SIGN, 1e-10, 100000, s.b, s.x));
    for (int k = 0; k < s.blocks.rows; k++) {
        const double d = diagonal(0, k);
        const SchwingerComplex image = d * s.b[k] + s.b[ROWS + k];
        CHECK_SMALL(cabs(s.x[k] - image / hypot(d, 1)), 1e-7);
        for (int j = 0; j < COUNT_OF(shifts); j++)
            CHECK_SMALL(cabs(x[j * length + k] * (d * d + 1 - shifts[j] * shifts[j]) - image +
                             shifts[j] * s.b[k]),
                        1e-7 * d);
    }
    CHECK(schwinger_matrix_function(s.a, SCHWINGER_INVERSE_SQRT, 1e-10, 100000, s.b, s.x));
    CHECK(strstr(schwinger_message(s.context), "not positive definite"));
    end(&s);
    start(&s, "gmres", 0);
    CHECK(schwinger_solve_shifted(s.a, 2, shifts, 1e-10, 100000, s.b, x, NULL, &result));
    CHECK(strstr(schwinger_message(s.context), "Hermitian"));
    end(&s);
}

// With antiperiodic boundaries on 8 x 4, the lowest momenta are (0, +-pi / 4).
static void the_free_modes_come_with_their_multiplicity(void) {
    enum { COUNT = 4 };
    SchwingerContext *context;
    SchwingerOperator *q;
    SchwingerComplex values[COUNT];
    double chiralities[COUNT], residuals[COUNT];
    REQUIRE(schwinger_context_create(MPI_COMM_WORLD, &context) == SCHWINGER_OK);
    REQUIRE(schwinger_lattice_create(context, 8, 4, &q) == SCHWINGER_OK);
    CHECK(!schwinger_lattice_modes(q, COUNT, 1e-10, values, NULL, chiralities, residuals));
    for (int j = 0; j < COUNT; j++) {
        const double sign = j < 2 ? 1 : -1;
        CHECK_NEAR(creal(values[j]), sign * 2 * sin(M_PI / 8), 1e-10);
        CHECK_NEAR(chiralities[j], sign * sin(M_PI / 8), 1e-9);
        CHECK_SMALL(residuals[j], 1e-10);
    }
    CHECK(schwinger_lattice_modes(q, 65, 1e-10, values, NULL, NULL, NULL));
    CHECK(strstr(schwinger_message(context), "only 64"));
    CHECK(schwinger_lattice_modes(q, 0, 1e-10, values, NULL, NULL, NULL));
    CHECK(schwinger_lattice_modes(q, 1, 1e-10, NULL, NULL, NULL, NULL));
    schwinger_operator_destroy(q);
    schwinger_context_destroy(context);
}

CU_TestInfo tests[] = {
    TEST(the_free_modes_come_with_their_multiplicity),
    TEST(a_preconditioner_and_a_guess_save_iterations),
    TEST(short_recurrences_take_a_preconditioner_and_show_each_step),
    TEST(many_right_hand_sides_are_solved_in_one_call),
    TEST(shifted_systems_and_the_sign_need_only_a_hermitian_operator),
    TEST(a_monitor_on_one_rank_stops_all),
    TEST(a_callback_that_fails_on_one_rank_fails_all_once),
    TEST(a_call_from_a_callback_fails_both_calls),
    TEST(slips_in_a_function_are_named),
    TEST(a_file_that_the_caller_has_open_loads),
    TEST(bad_arguments_give_messages),
    TEST(a_solver_follows_its_lattice),
    TEST(ranks_that_disagree_are_refused),
    TEST(a_nan_in_the_source_is_named),
    TEST(another_rounding_mode_is_refused),
    TEST(transposed_angles_are_refused),
    TEST(the_header_has_the_librarys_version),
    CU_TEST_INFO_NULL,
};

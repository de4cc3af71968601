// Before MPI_Init and after MPI_Finalize, the library's functions give errors and do not abort.
// A serial context works at any time.
#include <schwinger/schwinger.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

enum { EXTENT = 8, LENGTH = 2 * EXTENT * EXTENT };

static int failures;

static void check(bool holds, const char *what) {
    if (!holds)
        fprintf(stderr, "%s does not hold\n", what);
    failures += !holds;
}

#define CHECK(condition) check(condition, #condition)
#define CHECK_TOO_LATE(call)                                                                       \
    CHECK((call) == SCHWINGER_ERROR && strstr(schwinger_message(context), "after MPI_Finalize"))

static int identity(void *user, int i, int j, const SchwingerComplex *in, SchwingerComplex *out) {
    (void)user;
    out[0] = i == j ? in[0] : 0;
    return 0;
}

static const int64_t rows[2] = {1, 1};
static SchwingerComplex b[LENGTH] = {1}, x[LENGTH];

static void check_no_context(void) {
    SchwingerContext *context;
    CHECK(schwinger_context_create(MPI_COMM_WORLD, &context) == SCHWINGER_ERROR && !context);
    CHECK(strstr(schwinger_message(context), "MPI"));
}

static void check_operator(SchwingerContext *context, SchwingerOperator *op) {
    static const double angles[LENGTH];
    int origin[2];
    int extent[2];
    SchwingerOperator *other = op;
    CHECK_TOO_LATE(schwinger_lattice_create(context, EXTENT, EXTENT, &other));
    CHECK(!other);
    CHECK_TOO_LATE(schwinger_blocks_create(context, rows, identity, NULL, 1, &other));
    CHECK_TOO_LATE(schwinger_operator_apply(op, b, x));
    CHECK_TOO_LATE(schwinger_lattice_rectangle(op, origin, extent));
    CHECK_TOO_LATE(schwinger_lattice_load(op, "field.h5"));
    CHECK_TOO_LATE(schwinger_lattice_set_angles(op, angles));
    CHECK_TOO_LATE(schwinger_lattice_set_mass(op, 0.1));
    CHECK_TOO_LATE(schwinger_lattice_set_form(op, SCHWINGER_D));
    CHECK_TOO_LATE(schwinger_lattice_set_boundary(op, SCHWINGER_PERIODIC));
    CHECK(schwinger_operator_length(op) > 0);
}

static void check_solver(SchwingerContext *context, SchwingerOperator *op,
                         SchwingerSolver *solver) {
    SchwingerSolver *other;
    CHECK_TOO_LATE(schwinger_solver_create(op, "gmres", &other));
    CHECK_TOO_LATE(schwinger_solver_set_tolerance(solver, 1e-5));
    CHECK_TOO_LATE(schwinger_solver_set_max_iterations(solver, 5));
    CHECK_TOO_LATE(schwinger_solver_set_restart(solver, 5));
    CHECK_TOO_LATE(schwinger_solver_set_even_odd(solver, 0));
    CHECK_TOO_LATE(schwinger_solver_set_mixed_precision(solver, 0));
    CHECK_TOO_LATE(schwinger_solver_set_preconditioner(solver, identity, NULL));
    CHECK_TOO_LATE(schwinger_solver_set_monitor(solver, NULL, NULL));
    CHECK_TOO_LATE(schwinger_solve(solver, b, NULL, x));
    CHECK(schwinger_solver_outcome(solver) == SCHWINGER_CONVERGED);
    CHECK(schwinger_solver_iterations(solver) > 0 && schwinger_solver_residual(solver) < 1e-9);
}

static void check_serial_context(void) {
    SchwingerContext *context = NULL;
    SchwingerOperator *op = NULL;
    SchwingerSolver *solver = NULL;
    CHECK(!schwinger_context_create_serial(&context) &&
          !schwinger_lattice_create(context, EXTENT, EXTENT, &op) &&
          !schwinger_solver_create(op, "auto", &solver) && !schwinger_solve(solver, b, NULL, x));
    schwinger_solver_destroy(solver);
    schwinger_operator_destroy(op);
    schwinger_context_destroy(context);
}

int main(void) {
    static const char *const methods[] = {"auto", "multigrid", "qfom"};
    enum { COUNT = sizeof methods / sizeof *methods, BLOCKS = COUNT - 1 };
    SchwingerContext *context;
    SchwingerOperator *operators[COUNT];
    SchwingerSolver *solvers[COUNT];
    check_no_context();
    check_serial_context();
    MPI_Init(NULL, NULL);
    CHECK(!schwinger_context_create(MPI_COMM_WORLD, &context));
    for (int i = 0; i < COUNT; i++) {
        CHECK(!(i == BLOCKS
                    ? schwinger_blocks_create(context, rows, identity, NULL, 1, &operators[i])
                    : schwinger_lattice_create(context, EXTENT, EXTENT, &operators[i])));
        CHECK(!schwinger_solver_create(operators[i], methods[i], &solvers[i]));
        CHECK(!schwinger_solve(solvers[i], b, NULL, x));
    }
    MPI_Finalize();

    check_no_context();
    check_serial_context();
    for (int i = 0; i < COUNT; i++) {
        check_operator(context, operators[i]);
        check_solver(context, operators[i], solvers[i]);
        schwinger_solver_destroy(solvers[i]);
        schwinger_operator_destroy(operators[i]);
    }
    schwinger_context_destroy(context);
    return failures > 0;
}

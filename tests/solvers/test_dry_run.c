// A dry run counts the solvers' memory without taking it.
#include "solvers/method.h"
#include "solvers/multigrid.h"
#include "solvers/solver.h"
#include "support/harness.h"

// No machine has room for a vector of this length.
#define LENGTH ((size_t)1 << 44)

static double counted(SolverOptions options, size_t length, bool with_fallbacks) {
    DryRun dry_run = {0};
    dry_run_begin(&dry_run);
    const Space space = {COMM_ALONE, isa_best(), {length, length}, 2 * (int64_t)length};
    Operator a = {&space, .hermitian = true, .has_single = true};
    Solver *solver = solver_create(&a, &options, &unexpected);
    REQUIRE(solver && (!with_fallbacks || solver_allocate_fallbacks(solver, &unexpected)));
    owner_destroy(solver);
    dry_run_end();
    return dry_run.bytes / (2 * (double)length * sizeof(Complex));
}

// In vectors of double precision, of which the residual and the second iterate are two.
static void vectors_are_counted(void) {
    const SolverOptions gmres = {method_named("gmres"), .restart = 9, .mixed = true};
    CHECK_NEAR(counted(gmres, LENGTH, false), 2 + 5, 1e-6);
    CHECK_NEAR(counted(gmres, LENGTH, true), 2 + 5 + 10 + 10, 1e-6);
    const Method *const outer[] = {&gcr, &stationary_iteration};
    for (int i = 0; i < method_count + COUNT_OF(outer); i++) {
        const Method *method = i < method_count ? method_at(i) : outer[i - method_count];
        const SolverOptions options = {method, .restart = 9, .mixed = true};
        describe_case("%s", method->name);
        CHECK(counted(options, LENGTH, true) > counted(options, LENGTH, false));
    }
}

// H alone has restart^2 entries, which are as much as 500 of these short vectors.
static void small_matrices_are_counted(void) {
    const SolverOptions options = {method_named("gmres"), .restart = 1000};
    CHECK(counted(options, 1000, false) > 1 + 1002 + 500);
}

static void multigrid_is_counted(void) {
    DryRun dry_run = {0};
    dry_run_begin(&dry_run);
    const Space space = {COMM_ALONE, isa_best(), {LENGTH, LENGTH}, 2 * LENGTH};
    Operator a = {.space = &space};
    const CycleOptions options = {DOUBLE, method_named("gmres"), 2, 2, .coarsest = {4, 0}};
    owner_destroy(multigrid_create((Level[]){{.a = &a}, {.a = &a}}, 2, &options, &unexpected));
    // Each level has x, b and r, and a basis of one vector more than its steps.
    CHECK_NEAR(dry_run.bytes / (2.0 * LENGTH * sizeof(Complex)), (3 + 3) + (3 + 5), 1e-6);
    dry_run_end();
}

CU_TestInfo tests[] = {TEST(vectors_are_counted), TEST(small_matrices_are_counted),
                       TEST(multigrid_is_counted), CU_TEST_INFO_NULL};

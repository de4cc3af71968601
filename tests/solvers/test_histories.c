// The six methods against residual histories computed from explicit matrices and bases.
#include "solvers/method.h"
#include "solvers/solver.h"
#include "support/fixtures.h"
#include "support/table.h"

enum { METHOD, RESTART, ITERATION, RESIDUAL };

typedef struct {
    const TableRow *rows;
    int count, seen;
    int first_column;
    double bound;
} History;

static double cell(const History *history, int row, int column) {
    return history->rows[row].number[history->first_column + column];
}

static bool compare(void *context, const SolveResult *so_far) {
    History *history = context;
    CHECK_EQUAL(so_far->iterations, cell(history, history->seen, ITERATION));
    CHECK_NEAR(so_far->residual / cell(history, history->seen, RESIDUAL), 1, history->bound);
    return ++history->seen < history->count;
}

static void follow(Fixture *f, History history, SolverOptions options) {
    const char *method = history.rows[0].text[history.first_column + METHOD];
    options.method = method_named(method);
    options.restart = (int)cell(&history, 0, RESTART);
    history.bound = options.mixed ? 1e-2 : 1e-5;
    describe_case("%s(%d), m0 = %g, mixed %d, two-level %d", method, options.restart,
                  f->dirac->mass, options.mixed, options.two_level);
    Operator *q = dirac_operator(f->dirac, FORM_Q);
    spinor_set_ones(f->lattice, f->spinors[0], EVERY, EVERY, EVERY);
    operator_apply(q, f->spinors[1], f->spinors[0]);
    Solver *solver = solver_create(q, &options, &unexpected);
    REQUIRE(solver);
    const SolveRequest request = {.max_iterations = INT32_MAX,
                                  .monitor = {.report = compare, .context = &history}};
    SolveResult result;
    solver_solve(solver, f->spinors[0], f->spinors[1], &request, &result, &unexpected);
    CHECK_EQUAL(history.seen, history.count);
    // Otherwise another route would be under test.
    CHECK_EQUAL(result.fallbacks, 0);
    owner_destroy(solver);
}

static bool starts_history(const History *history, int row) {
    return cell(history, row, ITERATION) == cell(history, row, RESTART);
}

// Only residuals above 1e-8 are binding.
static void follow_all(const char *field, const char *table, bool has_mass, int most_cycles,
                       SolverOptions options) {
    Fixture f = fixture_stored(field);
    int count;
    TableRow *rows = table_read(table, &count);
    const History all = {.rows = rows, .first_column = has_mass};
    int followed = 0;
    for (int start = 0; start < count; start++) {
        if (!starts_history(&all, start))
            continue;
        History one = {.rows = rows + start, .count = 1, .first_column = has_mass};
        while (one.count < most_cycles && start + one.count < count &&
               !starts_history(&one, one.count) && cell(&one, one.count, RESIDUAL) > 1e-8)
            one.count++;
        dirac_set_mass(f.dirac, has_mass ? rows[start].number[0] : -0.1);
        follow(&f, one, options);
        followed++;
    }
    CHECK(followed >= 12);
    free(rows);
    fixture_destroy(&f);
}

static void follow_by_every_route(const char *field, const char *table, bool has_mass,
                                  int most_cycles) {
    follow_all(field, table, has_mass, most_cycles, (SolverOptions){.two_level = true});
    follow_all(field, table, has_mass, most_cycles, (SolverOptions){.mixed = false});
    follow_all(field, table, has_mass, most_cycles, (SolverOptions){.mixed = true});
}

static void small_field(void) {
    follow_by_every_route("field_12x8.h5", "history_12x8.csv", false, INT32_MAX);
}

static void first_cycles_on_the_field_of_the_paper(void) {
    follow_by_every_route("field_128.h5", "history_128.csv", true, 2);
}

static void long_histories_on_the_field_of_the_paper(void) {
    follow_by_every_route("field_128.h5", "history_128.csv", true, INT32_MAX);
}

CU_TestInfo tests[] = {
    TEST(small_field),
    TEST(first_cycles_on_the_field_of_the_paper),
    TEST(long_histories_on_the_field_of_the_paper),
    CU_TEST_INFO_NULL,
};

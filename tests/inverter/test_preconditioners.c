// What the preconditioners promise. tests/python has the polynomial's histories.
#include "inverter/hierarchy.h"
#include "inverter/inverter.h"
#include "inverter/preconditioner.h"
#include "solvers/method.h"
#include "support/fixtures.h"

enum { B, SOLUTION, OTHER };
enum { STEPS = 2 };

static const SolveRequest usual = {.tolerance = 1e-10, .max_iterations = 2000};

static InverterOptions options_for(const char *method, PreconditionerKind kind) {
    return (InverterOptions){method,
                             FORM_D,
                             PRECONDITIONED_RESTART,
                             .even_odd = true,
                             .mixed = true,
                             .smoother = GAUSS_SEIDEL,
                             .postsmooth = 4,
                             .preconditioner = kind};
}

static Fixture fixture_with_source(int nx, int ny) {
    Fixture f = fixture_thermal(nx, ny);
    set_random(f.lattice, f.spinors[B], 1);
    return f;
}

static SolveResult solve_at(Inverter *inverter, const Fixture *f, double mass) {
    SolveResult result;
    dirac_set_mass(f->dirac, mass);
    REQUIRE(inverter && inverter_solve(inverter, f->spinors[SOLUTION], f->spinors[B], &usual,
                                       &result, &unexpected));
    CHECK_EQUAL(result.reason, STOP_CONVERGED);
    return result;
}

static SolveResult solve_once(const Fixture *f, InverterOptions options, double mass) {
    Inverter *inverter =
        inverter_create((InverterTarget){.dirac = f->dirac}, &options, &unexpected);
    const SolveResult result = solve_at(inverter, f, mass);
    owner_destroy(inverter);
    return result;
}

// Multigrid is not linear, so the explicit basis has to be made of the very directions M v.
typedef struct {
    Operator *m;
    Vector *v, *z;
    int count;
} Recorder;

static void record(const Operator *self, Vector out, Vector in) {
    Recorder *recorder = self->context;
    REQUIRE(recorder->count < STEPS);
    operator_apply(recorder->m, out, in);
    vector_scale(recorder->v[recorder->count], 1, in);
    vector_scale(recorder->z[recorder->count++], 1, out);
}

// The x in the span of `space` whose residual is orthogonal to `left`. The images are workspace.
static void project(Operator *a, Vector x, Vector b, int n, const Vector *space, const Vector *left,
                    const Vector *images) {
    Complex room[1024];
    Arena arena = {room, COUNT_OF(room), 0};
    const Matrix h = matrix_new(&arena, n, n);
    const Matrix c = matrix_new(&arena, n, 1);
    Matrix y;
    for (int j = 0; j < n; j++)
        operator_apply(a, images[j], space[j]);
    for (int j = 0; j < n; j++)
        vector_dots(&AT(h, 0, j), n, left, images[j]);
    vector_dots(c.data, n, left, b);
    REQUIRE(matrix_solve(&arena, h, c, 1e-15, &y));
    vector_combine(x, n, y.data, space);
}

static void compare_cycle(const System *system, Operator *m, const char *method) {
    enum { C, X_CYCLE, X_EXPLICIT, V, Z = V + STEPS, SPLIT = Z + STEPS };
    enum { IMAGES = SPLIT + 2 * STEPS, COUNT = IMAGES + 2 * STEPS };
    Vector *v = vectors_create(system->a->space, DOUBLE, COUNT, &unexpected);
    Recorder recorder = {m, v + V, v + Z, 0};
    Operator recording = {system->a->space, &recorder, .apply = record};
    const SolverOptions options = {method_named(method), STEPS, .preconditioner = &recording,
                                   .splits_directions = true};
    Solver *solver = solver_create(system->a, &options, &unexpected);
    SolveResult result;
    REQUIRE(v && solver);
    set_random(system->dirac->lattice, v[C], 2);
    solver_solve(solver, v[X_CYCLE], v[C], &(SolveRequest){.max_iterations = STEPS}, &result,
                 &unexpected);
    for (int j = 0; j < 2 * STEPS; j++)
        vector_scale(vector_block(v[SPLIT + j], j % 2), 1, v[Z + j / 2]);
    const bool is_quadratic = *method == 'q';
    const Vector *space = v + (is_quadratic ? SPLIT : Z);
    const Vector *left = strstr(method, "gmres") ? v + IMAGES : is_quadratic ? space : v + V;
    project(system->a, v[X_EXPLICIT], v[C], (1 + is_quadratic) * STEPS, space, left, v + IMAGES);
    CHECK_SMALL(relative_distance(v[X_CYCLE], v[X_EXPLICIT]), 1e-10);
    CHECK(result.residual > 1e-6);
    owner_destroy(solver);
    free(v);
}

static void cycles_agree_with_explicit_bases(void) {
    static const char *const methods[] = {"fom", "gmres", "qfom", "qgmres"};
    Fixture f = fixture_thermal(24, 20);
    System system;
    dirac_set_mass(f.dirac, -0.22);
    REQUIRE(system_start(&system, f.dirac, f.dirac, FORM_D, true, IN_ROWS, &unexpected));
    for (PreconditionerKind kind = BY_POLYNOMIAL; preconditioner_names[kind]; kind++) {
        const InverterOptions options = options_for("qfom", kind);
        Preconditioner *p = preconditioner_create(&system, &options, &unexpected);
        REQUIRE(p && preconditioner_prepare(p, (StopCheck){0}));
        for (int i = 0; i < COUNT_OF(methods); i++) {
            describe_case("%s with %s", methods[i], preconditioner_names[kind]);
            compare_cycle(&system, preconditioner_operator(p), methods[i]);
        }
        owner_destroy(p);
    }
    fixture_destroy(&f);
}

// Counts the questions that set-ups and solves ask, and says yes after so many of either kind.
typedef struct {
    int asked[2], allowed[2]; // by `keeps_work`
} Questions;

static bool is_due(void *context, bool keeps_work) {
    Questions *q = context;
    q->asked[keeps_work]++;
    return q->asked[false] > q->allowed[false] || q->asked[true] > q->allowed[true];
}

static bool makes_set_up(Inverter *inverter, const Fixture *f, double mass) {
    Questions questions = {.allowed = {INT32_MAX, INT32_MAX}};
    SolveRequest request = usual;
    SolveResult result;
    request.stop = (StopCheck){is_due, &questions};
    dirac_set_mass(f->dirac, mass);
    inverter_solve(inverter, f->spinors[SOLUTION], f->spinors[B], &request, &result, &unexpected);
    CHECK_EQUAL(result.reason, STOP_CONVERGED);
    return questions.asked[false] > 0;
}

static void one_set_up_serves_a_scan(void) {
    for (PreconditionerKind kind = BY_MULTIGRID_CYCLE; preconditioner_names[kind]; kind++) {
        describe_case("%s", preconditioner_names[kind]);
        Fixture f = fixture_with_source(32, 24);
        InverterOptions options = options_for("qfom", kind);
        options.postsmooth = PRECONDITIONING_SWEEPS;
        Inverter *inverter =
            inverter_create((InverterTarget){.dirac = f.dirac}, &options, &unexpected);
        REQUIRE(inverter);
        CHECK(makes_set_up(inverter, &f, 0.5));
        CHECK(!makes_set_up(inverter, &f, -0.1));
        // Past the critical mass, the set-up from the heaviest one still beats the polynomial.
        const SolveResult late = solve_at(inverter, &f, -0.28);
        CHECK_EQUAL(late.iterations, solve_once(&f, options, -0.28).iterations);
        CHECK(3 * late.iterations <
              2 * solve_once(&f, options_for("qfom", BY_POLYNOMIAL), -0.28).iterations);
        gauge_set_hot(f.gauge, 7);
        fixture_reload(&f, PERIODIC);
        CHECK(makes_set_up(inverter, &f, -0.28));
        owner_destroy(inverter);
        fixture_destroy(&f);
    }
}

// Each piece is a new inverter. The first is stopped within its set-up, and the others after it.
static void a_stopped_solve_carries_on(void) {
    Fixture f = fixture_with_source(20, 16);
    dirac_set_mass(f.dirac, -0.2);
    for (PreconditionerKind kind = BY_POLYNOMIAL; preconditioner_names[kind]; kind++) {
        describe_case("%s", preconditioner_names[kind]);
        InverterOptions options = options_for("qfom", kind);
        options.restart = 2;
        SolveRequest request = usual;
        SolveResult result = {STOP_INTERRUPTED, .residual = 1};
        int pieces = 0;
        for (; result.reason == STOP_INTERRUPTED && pieces < 50; pieces++) {
            Questions questions = {.allowed = {pieces == 0 ? 3 : INT32_MAX, 0}};
            Inverter *inverter =
                inverter_create((InverterTarget){.dirac = f.dirac}, &options, &unexpected);
            request.stop = (StopCheck){is_due, &questions};
            REQUIRE(inverter && inverter_solve(inverter, f.spinors[SOLUTION], f.spinors[B],
                                               &request, &result, &unexpected));
            CHECK(pieces > 0 || kind == BY_POLYNOMIAL || result.iterations == 0);
            CHECK(f.dirac->mass == -0.2);
            request = request_after(&usual, &result);
            owner_destroy(inverter);
        }
        CHECK(pieces > 2);
        operator_apply(dirac_operator(f.dirac, FORM_D), f.spinors[OTHER], f.spinors[SOLUTION]);
        CHECK_SMALL(relative_distance(f.spinors[OTHER], f.spinors[B]), 1.001e-10);
    }
    fixture_destroy(&f);
}

// On the smallest unit field there are fewer distinct modes than deflation looks for.
static void free_fields_and_heavy_masses_are_solved(void) {
    Fixture f = fixture_unit(4, 4);
    spinor_set_ones(f.lattice, f.spinors[B], EVERY, EVERY, 0);
    for (PreconditionerKind kind = BY_POLYNOMIAL; preconditioner_names[kind]; kind++)
        for (int i = 0; i < 6; i++) {
            const double mass = (const double[]){0.01, 1e6, -4.5}[i / 2];
            const char *method = i % 2 ? "qfom" : "qqgmres-interp";
            describe_case("%s with %s, m0 = %g", method, preconditioner_names[kind], mass);
            solve_once(&f, options_for(method, kind), mass);
        }
    fixture_destroy(&f);
}

static void multigrid_takes_its_coarsening(void) {
    Fixture f = fixture_with_source(46, 48);
    InverterOptions options = options_for("qfom", BY_MULTIGRID_CYCLE);
    const int64_t usual_iterations = solve_once(&f, options, -0.2).iterations;
    options.coarsening = (Coarsening){.aggregate = 4};
    CHECK(solve_once(&f, options, -0.2).iterations < usual_iterations);
    options.coarsening = (Coarsening){.aggregate = 16};
    CHECK(solve_once(&f, options, -0.2).iterations > usual_iterations);
    options.coarsening = (Coarsening){.test_vectors = 2};
    CHECK(solve_once(&f, options, -0.2).iterations > usual_iterations);
    Error error = {0};
    options.coarsening = (Coarsening){.aggregate = 17};
    CHECK(!inverter_create((InverterTarget){.dirac = f.dirac}, &options, &error));
    CHECK_REFUSAL(&error, "from 4 to 16");
    options.coarsening = (Coarsening){.test_vectors = COARSE_MODES + 1};
    CHECK(!inverter_create((InverterTarget){.dirac = f.dirac}, &options, &error));
    CHECK_REFUSAL(&error, "from 1 to 8");
    fixture_destroy(&f);
}

CU_TestInfo tests[] = {
    TEST(cycles_agree_with_explicit_bases), TEST(one_set_up_serves_a_scan),
    TEST(a_stopped_solve_carries_on),       TEST(free_fields_and_heavy_masses_are_solved),
    TEST(multigrid_takes_its_coarsening),   CU_TEST_INFO_NULL,
};

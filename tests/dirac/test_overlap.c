// Overlap fermions beside their definition, also where the kernel is nearly singular.
#include "determinant/determinant.h"
#include "determinant/overlap_index.h"
#include "dirac/overlap.h"
#include "inverter/inverter.h"
#include "linalg/tridiagonal_function.h"
#include "oracle/defaults.h"
#include "support/dense_overlap.h"

typedef struct {
    Fixture f;
    Dirac *dirac;
    Operator *d;
    Vector *v; // the first is random
} Case;

static Case case_of(int nx, int ny, double mass) {
    Case c = {.f = fixture_unit(nx, ny)};
    const DiracOptions options = {&overlap_action, .boundary = ANTIPERIODIC};
    c.dirac = dirac_create(c.f.lattice, &options, &unexpected);
    REQUIRE(c.dirac);
    c.d = dirac_operator(c.dirac, FORM_D);
    c.v = c.f.spinors;
    dirac_set_mass(c.dirac, mass);
    dirac_load(c.dirac, c.f.gauge);
    set_random(c.f.lattice, c.v[0], 0);
    return c;
}

static void case_destroy(Case *c) {
    owner_destroy(c->dirac);
    fixture_destroy(&c->f);
}

static void apply_dense(const Case *c, Matrix d, Vector out, Vector in) {
    Complex *x = whole_spinor(c->f.lattice, in);
    Complex *y = test_allocate((size_t)d.rows, sizeof *y);
    matrix_add_product((Matrix){y, d.rows, 1, d.rows}, 1, PLAIN, d, (Matrix){x, d.rows, 1, d.rows});
    set_from_whole_spinor(c->f.lattice, out, y);
    free(y);
    free(x);
}

// Solves D v[1] = v[0].
static SolveResult solve(const Case *c, const char *method, SolveRequest request) {
    InverterOptions options = inverter_defaults(method);
    options.form = FORM_D;
    Inverter *inverter =
        inverter_create((InverterTarget){.dirac = c->dirac}, &options, &unexpected);
    SolveResult result;
    REQUIRE(inverter && inverter_solve(inverter, c->v[1], c->v[0], &request, &result, &unexpected));
    owner_destroy(inverter);
    return result;
}

static void residuals_are_true_with_a_tiny_eigenvalue(void) {
    Case c = case_of(6, 4, 0.05);
    static const double sizes[] = {1e-2, 1e-5, 2e-9};
    for (int i = 0; i < COUNT_OF(sizes); i++) {
        describe_case("eigenvalue %g", sizes[i]);
        set_nearly_singular(c.f.gauge, sizes[i]);
        dirac_load(c.dirac, c.f.gauge);
        const DenseOverlap exact = dense_overlap(c.f.gauge, c.dirac->mass);
        CHECK_NEAR(exact.smallest, sizes[i], sizes[i] / 2);
        operator_apply(c.d, c.v[1], c.v[0]);
        apply_dense(&c, exact.d, c.v[2], c.v[0]);
        CHECK_SMALL(relative_distance(c.v[1], c.v[2]), 2e-14);
        const SolveResult result = solve(&c, "auto", (SolveRequest){1e-12, .max_iterations = 300});
        CHECK(result.reason == STOP_CONVERGED);
        apply_dense(&c, exact.d, c.v[2], c.v[1]);
        CHECK_NEAR(relative_distance(c.v[2], c.v[0]), result.residual, 1e-13);
        free(exact.d.data);
    }
    case_destroy(&c);
}

static void a_singular_kernel_has_its_own_status(void) {
    Case c = case_of(6, 4, 0.1);
    const SolveRequest request = {1e-10, .max_iterations = 1000};
    for (int i = 0; method_name(i); i++) {
        if (strcmp(method_name(i), "multigrid") == 0)
            continue;
        describe_case("%s", method_name(i));
        if (i == 0)
            set_nearly_singular(c.f.gauge, 0);
        dirac_load(c.dirac, c.f.gauge);
        const SolveResult result = solve(&c, method_name(i), request);
        CHECK(result.reason == STOP_SINGULAR_KERNEL && result.residual == 1);
        CHECK_EQUAL(vector_norm(c.v[1]), 0);
    }
    set_flux(c.f.gauge, 1, 1, 0.5);
    dirac_load(c.dirac, c.f.gauge);
    CHECK(solve(&c, "auto", request).reason == STOP_CONVERGED);
    case_destroy(&c);
}

// [0 b; b 0] has the sign [0 1; 1 0], but rounding decides that if b is tiny.
static void a_pair_of_eigenvalues_around_zero_is_refused(void) {
    ScalarFunction sign = {SIGN, .size = KERNEL_RADIUS};
    PartialFractions fractions;
    const Tridiagonal t = {2, (double[]){0, 0}, (double[]){1e-5, 0}};
    Complex y[2];
    Complex work[6];
    REQUIRE(partial_fractions_for(&sign, t, DBL_EPSILON, &fractions));
    partial_fractions_apply(&fractions, t, DBL_EPSILON / 4, y, work);
    CHECK_SMALL(hypot(cabs(y[0]), cabs(y[1] - 1)), 1e-13);
    t.beta[0] = 1e-8;
    CHECK(!partial_fractions_for(&sign, t, DBL_EPSILON, &fractions));
}

static void it_is_linear_over_the_range_of_each_precision(void) {
    static const double scales[PRECISION_COUNT][2] = {{1e-25, 1e25}, {1e-250, 1e250}};
    Case c = case_of(6, 4, 0.1);
    operator_apply(c.d, c.v[1], c.v[0]);
    for (Precision precision = SINGLE; precision <= DOUBLE; precision++) {
        Vector *w = vectors_create(c.d->space, precision, 2, &unexpected);
        REQUIRE(w);
        for (int i = 0; i < 2; i++) {
            vector_scale(w[0], scales[precision][i], c.v[0]);
            operator_apply(c.d, w[1], w[0]);
            vector_scale(c.v[2], 1 / scales[precision][i], w[1]);
            CHECK_SMALL(relative_distance(c.v[2], c.v[1]), 40 * precision_epsilon(precision));
        }
        free(w);
    }
    case_destroy(&c);
}

// Sigma_3 D_0 + D_0 Sigma_3 = D_0 Sigma_3 D_0
static void it_meets_the_ginsparg_wilson_relation(void) {
    Case c = case_of(34, 10, 0);
    const Vector *v = c.v;
    for (int is_hot = 0; is_hot < 2; is_hot++) {
        if (is_hot)
            gauge_set_hot(c.f.gauge, 2);
        dirac_load(c.dirac, c.f.gauge);
        operator_apply(dirac_operator(c.dirac, FORM_Q), v[1], v[0]);
        dirac_apply_sigma_3(v[2], v[0]);
        operator_apply(c.d, v[3], v[2]);
        vector_add(v[3], 1, v[1]);
        operator_apply(c.d, v[2], v[1]);
        CHECK_SMALL(relative_distance(v[2], v[3]), 1e-13);
    }
    case_destroy(&c);
}

// m0 D^-1 projects on the zero modes as m0 goes to 0. Two random vectors give the same one.
static void constant_flux_has_one_zero_mode_of_its_chirality(void) {
    Case c = case_of(12, 12, 1e-7);
    const Vector *v = c.v;
    for (int charge = -1; charge <= 1; charge += 2) {
        set_flux(c.f.gauge, charge, 1, 0);
        dirac_load(c.dirac, c.f.gauge);
        for (uint32_t i = 0; i < 2; i++) {
            set_random(c.f.lattice, v[0], i);
            CHECK(solve(&c, "auto", (SolveRequest){1e-6, .max_iterations = 1000}).reason ==
                  STOP_CONVERGED);
            CHECK(c.dirac->mass * vector_norm(v[1]) > 0.01);
            vector_scale(v[2 + i], 1 / vector_norm(v[1]), v[1]);
        }
        CHECK_NEAR(cabs(vector_dot(v[2], v[3])), 1, 1e-8);
        CHECK_NEAR(vector_norm(vector_block(v[2], charge < 0)), 1, 1e-8);
    }
    case_destroy(&c);
}

typedef struct {
    int looks_left;
    bool has_advanced;
} Countdown;

// Like a time limit, it waits for the first work that is kept.
static bool counts_down(void *context, bool keeps_work) {
    Countdown *countdown = context;
    countdown->has_advanced |= keeps_work;
    return countdown->has_advanced && countdown->looks_left-- <= 0;
}

static bool is_due_at_third_look(void *looks, bool keeps_work) {
    (void)keeps_work;
    return ++*(int *)looks >= 3;
}

static void a_stop_ends_an_application_and_the_solve_carries_on(void) {
    Case c = case_of(10, 8, 0.2);
    gauge_set_hot(c.f.gauge, 3);
    dirac_load(c.dirac, c.f.gauge);
    SolveRequest request = {1e-10, 1000, .stop = {is_due_at_third_look, &(int){0}}};
    SolveResult result = solve(&c, "gmres", request);
    CHECK(result.reason == STOP_INTERRUPTED && result.residual == 1 && result.iterations == 0);
    static const char *const methods[] = {"auto", "qfom", "minres"};
    for (int i = 0; i < COUNT_OF(methods); i++) {
        describe_case("%s", methods[i]);
        request = (SolveRequest){1e-8, .max_iterations = 1000};
        int jobs = 0;
        do {
            request.stop = (StopCheck){counts_down, &(Countdown){.looks_left = 5 * ++jobs}};
            result = solve(&c, methods[i], request);
            CHECK_NEAR(operator_residual(c.d, c.v[2], c.v[0], c.v[1]) / vector_norm(c.v[0]),
                       result.residual, 1e-13);
            request = request_after(&request, &result);
        } while (result.reason == STOP_INTERRUPTED);
        CHECK(result.reason == STOP_CONVERGED && jobs > 1);
    }
    case_destroy(&c);
}

static void auto_solves_at_any_mass(void) {
    static const double masses[] = {-2.5, -0.1, 0, 0.01, 1, 2, 5};
    Case c = case_of(8, 6, 0);
    set_flux(c.f.gauge, 0, 0, 0.8);
    dirac_load(c.dirac, c.f.gauge);
    for (int i = 0; i < COUNT_OF(masses); i++) {
        describe_case("m0 = %g", masses[i]);
        dirac_set_mass(c.dirac, masses[i]);
        const SolveResult result = solve(&c, "auto", (SolveRequest){1e-10, .max_iterations = 1000});
        CHECK(result.reason == STOP_CONVERGED && (masses[i] < 0 || result.iterations < 40));
    }
    // With a zero mode there is no solution.
    set_flux(c.f.gauge, 1, 1, 0.5);
    dirac_load(c.dirac, c.f.gauge);
    dirac_set_mass(c.dirac, 0);
    const SolveResult result = solve(&c, "auto", (SolveRequest){1e-10, .max_iterations = 100000});
    CHECK(is_failure(&(SolveRequest){0}, result.reason) && result.iterations < 3000);
    CHECK(result.residual > 1e-3 && result.residual <= 1);
    case_destroy(&c);
}

static double index_of(const Case *c) {
    double index;
    REQUIRE(overlap_index(c->dirac, (StopCheck){0}, &index, &unexpected));
    return index;
}

static void the_index_is_the_charge_of_a_smooth_field(void) {
    static const int sizes[][2] = {{12, 12}, {8, 40}, {22, 6}};
    for (int i = 0; i < COUNT_OF(sizes); i++) {
        Case c = case_of(sizes[i][X], sizes[i][Y], 0);
        // Without noise, the first front is singular.
        for (int charge = -3; charge <= 3; charge++) {
            describe_case("%d x %d, charge %d", sizes[i][X], sizes[i][Y], charge);
            set_flux(c.f.gauge, charge, 1, abs(charge) > 1 ? 0.3 : 0);
            dirac_load(c.dirac, c.f.gauge);
            CHECK_EQUAL(index_of(&c), charge);
        }
        case_destroy(&c);
    }
}

static void the_index_meets_its_definition_on_rough_fields_and_tiny_eigenvalues(void) {
    Case c = case_of(6, 4, 0.1);
    for (int trial = 0; trial < 40; trial++) {
        describe_case("trial %d", trial);
        if (trial == 0)
            set_nearly_singular(c.f.gauge, 1e-8);
        else
            gauge_set_hot(c.f.gauge, (uint64_t)trial);
        dirac_load(c.dirac, c.f.gauge);
        const DenseOverlap exact = dense_overlap(c.f.gauge, 0);
        CHECK_EQUAL(index_of(&c), exact.index);
        free(exact.d.data);
    }
    set_nearly_singular(c.f.gauge, 0);
    dirac_load(c.dirac, c.f.gauge);
    CHECK(isnan(index_of(&c)));
    Determinant *determinant = determinant_create(c.dirac, true, &unexpected);
    REQUIRE(determinant);
    CHECK(isnan(determinant_invert(determinant).log_modulus));
    owner_destroy(determinant);
    case_destroy(&c);
}

// At m0 = 0 the eigenvalues of D_0^-1 all have the real part 1 / 2. Zero modes add 1 / m0 each.
static void the_exact_trace_has_its_massless_limit(void) {
    Case c = case_of(8, 6, 0);
    Determinant *determinant = determinant_create(c.dirac, true, &unexpected);
    REQUIRE(determinant);
    for (int charge = -2; charge <= 2; charge++) {
        describe_case("charge %d", charge);
        set_flux(c.f.gauge, charge, 1, 0.4);
        dirac_load(c.dirac, c.f.gauge);
        dirac_set_mass(c.dirac, 0);
        CHECK((determinant_invert(determinant).log_modulus == -INFINITY) == (charge != 0));
        if (charge == 0)
            CHECK_NEAR(creal(determinant_trace(determinant)), 8 * 6, 1e-11);
        dirac_set_mass(c.dirac, 1e-12);
        determinant_invert(determinant);
        CHECK_NEAR(1e-12 * creal(determinant_trace(determinant)), abs(charge), 1e-10);
    }
    owner_destroy(determinant);
    case_destroy(&c);
}

CU_TestInfo tests[] = {TEST(the_index_is_the_charge_of_a_smooth_field),
                       TEST(the_index_meets_its_definition_on_rough_fields_and_tiny_eigenvalues),
                       TEST(the_exact_trace_has_its_massless_limit),
                       TEST(residuals_are_true_with_a_tiny_eigenvalue),
                       TEST(a_singular_kernel_has_its_own_status),
                       TEST(a_pair_of_eigenvalues_around_zero_is_refused),
                       TEST(it_is_linear_over_the_range_of_each_precision),
                       TEST(it_meets_the_ginsparg_wilson_relation),
                       TEST(constant_flux_has_one_zero_mode_of_its_chirality),
                       TEST(a_stop_ends_an_application_and_the_solve_carries_on),
                       TEST(auto_solves_at_any_mass),
                       CU_TEST_INFO_NULL};

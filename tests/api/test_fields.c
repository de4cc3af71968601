// The library's ensembles, measurers and keys, in the ways that the Python package's tests cannot
// reach: calls in parts, bad arguments, and ranks that disagree.
#include "base/ranks.h"
#include "support/harness.h"

#include <complex.h>
#include <schwinger/schwinger.h>

#define KEYS(...)                                                                                  \
    (const char *[]) {                                                                             \
        __VA_ARGS__, NULL                                                                          \
    }
#define CHECK_FAILS(call, words) CHECK((call) && strstr(schwinger_message(context), words))

enum { NX = 12, NY = 8, LINKS = 2 * NX * NY, COUNT = 4 };

static SchwingerContext *world(void) {
    SchwingerContext *context;
    REQUIRE(!schwinger_context_create_fortran(MPI_Comm_c2f(MPI_COMM_WORLD), &context));
    return context;
}

// Returns the length of this rank's part of a field.
static int take_fields(SchwingerContext *context, const char **keys, int at_once, double *stack) {
    SchwingerEnsemble *ensemble;
    int64_t count;
    int size[2];
    int origin[2];
    int extent[2];
    REQUIRE(!schwinger_ensemble_create(context, keys, &ensemble) &&
            !schwinger_ensemble_shape(ensemble, &count, size, origin, extent));
    const int length = 2 * extent[0] * extent[1];
    for (int64_t first = 0; first < count; first += at_once)
        CHECK(!schwinger_ensemble_next(ensemble, at_once, stack + first * length));
    CHECK_FAILS(schwinger_ensemble_next(ensemble, 1, stack), "gauge.configurations");
    schwinger_ensemble_destroy(ensemble);
    return length;
}

static void an_ensemble_in_parts_is_the_whole(void) {
    static const char *const sources[] = {"gauge.start=cold", "source=exact", "hmc.mass=0.5"};
    SchwingerContext *context = world();
    for (int i = 0; i < COUNT_OF(sources); i++) {
        const char **keys = KEYS("size=4 6", "beta=1", "configurations=4", "thermalize=40",
                                 "separation=1", sources[i], i == 2 ? "chains=2" : NULL);
        double whole[COUNT * LINKS];
        double parts[COUNT * LINKS];
        const int length = take_fields(context, keys, COUNT, whole);
        take_fields(context, keys, 1, parts);
        for (int k = 0; k < COUNT * length; k++)
            CHECK(parts[k] == whole[k] && whole[k] != whole[(k + length) % (COUNT * length)]);
    }
    schwinger_context_destroy(context);
}

static void each_action_meets_its_reference_determinant(void) {
    static const struct {
        const char *keys[2];
        double log_det; // from fermions_12x8.h5
    } cases[] = {{{"action=wilson"}, 144.06956728734613},
                 {{"action=twisted", "twist=0.2"}, 145.75703104663359},
                 {{"action=clover"}, 142.8029258472956},
                 {{"action=staggered"}, -22.331407396921435},
                 {{"action=overlap"}, 89.06057785800694}};
    SchwingerContext *context = world();
    double field[LINKS];
    take_fields(context, KEYS(path_of("files=\"%s\"", data_path("field_12x8.h5").text).text), 1,
                field);
    for (int i = 0; i < COUNT_OF(cases); i++) {
        SchwingerMeasurer *measurer;
        double values[4];
        double gradient[LINKS];
        int64_t length;
        REQUIRE(!schwinger_measurer_create(context,
                                           KEYS("size=12 8", "masses=0.1", "observables=log-det",
                                                cases[i].keys[0], cases[i].keys[1]),
                                           &measurer));
        CHECK(strcmp(schwinger_measurer_series(measurer, 2, &length), "log_det") == 0 &&
              length == 0);
        CHECK(!schwinger_measurer_series(measurer, 4, &length));
        CHECK(!schwinger_measure(measurer, 1, field, values));
        CHECK_NEAR(values[2], cases[i].log_det, 1e-10);
        values[2] = 0;
        CHECK(!schwinger_measure_with_gradient(measurer, 1, field, values, gradient));
        CHECK_NEAR(values[2], cases[i].log_det, 1e-10);
        schwinger_measurer_destroy(measurer);
    }
    schwinger_context_destroy(context);
}

static void staggered_fermions_default_to_auto(void) {
    const char *const *keys[] = {NULL, KEYS("methods=auto"), KEYS("methods=qfom")};
    SchwingerContext *context = world();
    SchwingerOperator *d;
    REQUIRE(
        !schwinger_dirac_create(context, KEYS("size=12 8", "masses=1", "action=staggered"), &d) &&
        !schwinger_lattice_load(d, data_path("field_12x8.h5").text));
    const SchwingerComplex b[LINKS] = {1, I};
    SchwingerComplex x[LINKS];
    int64_t applications[COUNT_OF(keys)];
    for (int i = 0; i < COUNT_OF(keys); i++) {
        SchwingerSolver *solver;
        REQUIRE(!schwinger_solver_create_from_keys(d, keys[i], &solver));
        CHECK(!schwinger_solve(solver, b, NULL, x));
        applications[i] = schwinger_solver_applications(solver);
        schwinger_solver_destroy(solver);
    }
    CHECK(applications[0] == applications[1] && applications[0] != applications[2]);
    schwinger_operator_destroy(d);
    schwinger_context_destroy(context);
}

// D^H stands in for D^-1. It couples the blocks, and is fixed, as bicgstab needs.
static int apply_adjoint(void *user, int block, const SchwingerComplex *in, SchwingerComplex *out) {
    (void)block;
    return schwinger_lattice_apply_adjoint(user, in, out);
}

static void a_preconditioner_on_a_lattice_comes_and_goes(void) {
    static const char *const methods[] = {"methods=bicgstab", "methods=qqgmres", "methods=auto"};
    SchwingerContext *contexts[2] = {world(), world()};
    SchwingerOperator *d[2];
    for (int i = 0; i < 2; i++)
        REQUIRE(!schwinger_dirac_create(contexts[i], KEYS("size=12 8", "masses=1", "operator=D"),
                                        &d[i]) &&
                !schwinger_lattice_load(d[i], data_path("field_12x8.h5").text));
    const SchwingerComplex b[LINKS] = {1, I};
    for (int i = 0; i < COUNT_OF(methods); i++) {
        SchwingerSolver *solver;
        SchwingerComplex x[2][LINKS];
        int64_t iterations[2];
        REQUIRE(
            !schwinger_solver_create_from_keys(d[0], KEYS(methods[i], "tolerance=1e-12"), &solver));
        for (int plain = 0; plain < 2; plain++) {
            CHECK(!schwinger_solver_set_flexible_preconditioner(
                solver, plain ? NULL : apply_adjoint, d[1]));
            CHECK(!schwinger_solve(solver, b, NULL, x[plain]));
            iterations[plain] = schwinger_solver_iterations(solver);
        }
        CHECK(iterations[0] != iterations[1]);
        for (int64_t k = 0; k < schwinger_operator_length(d[0]); k++)
            CHECK_SMALL(cabs(x[0][k] - x[1][k]), 1e-10);
        schwinger_solver_destroy(solver);
    }
    for (int i = 0; i < 2; i++) {
        schwinger_operator_destroy(d[i]);
        schwinger_context_destroy(contexts[i]);
    }
}

static int stop_on_the_first_rank(void *user, double done) {
    *(double *)user = done;
    return is_root(comm_world());
}

static void progress_on_one_rank_stops_all(void) {
    SchwingerContext *context = world();
    SchwingerEnsemble *ensemble;
    double done = 0;
    double field[LINKS];
    REQUIRE(!schwinger_ensemble_create(context, KEYS("size=8", "beta=1", "thermalize=4000000000"),
                                       &ensemble));
    CHECK(!schwinger_context_set_progress(context, stop_on_the_first_rank, &done));
    CHECK_FAILS(schwinger_ensemble_next(ensemble, 1, field), "interrupted");
    CHECK(done < 0.01);
    CHECK_FAILS(schwinger_ensemble_next(ensemble, 0, field), "earlier call");
    schwinger_ensemble_destroy(ensemble);
    schwinger_context_destroy(context);
}

static void bad_arguments_are_refused(void) {
    SchwingerContext *context = world();
    SchwingerEnsemble *ensemble;
    SchwingerMeasurer *measurer;
    SchwingerOperator *op;
    double numbers[LINKS] = {0};
    CHECK_FAILS(schwinger_ensemble_create(context, NULL, &ensemble), "lattice.size");
    CHECK(has_prefix(schwinger_message(context), "lattice.size: missing"));
    CHECK(schwinger_error_kind(context) == SCHWINGER_OTHER_ERROR);
    CHECK(!ensemble && schwinger_ensemble_next(ensemble, 1, numbers));
    CHECK_FAILS(schwinger_ensemble_create(context, KEYS("files=none.h5"), &ensemble), "none.h5");
    CHECK(schwinger_error_kind(context) == SCHWINGER_NO_FILE);
    CHECK_FAILS(schwinger_dirac_create(context, NULL, &op), "lattice.size: missing");
    CHECK_FAILS(schwinger_ensemble_create(context, KEYS("size"), &ensemble), "key=value");
    CHECK_FAILS(schwinger_ensemble_create(context, KEYS("run.groups=2"), &ensemble), "no key");
    CHECK_FAILS(schwinger_ensemble_create(context, KEYS("vary.gauge.beta=1 2"), &ensemble),
                "no key");
    CHECK_FAILS(schwinger_ensemble_create(context, KEYS("size=8", "beta=1"), NULL), "no place");
    CHECK_FAILS(schwinger_dirac_create(context, KEYS("size=8", "masses=1 2"), &op), "one mass");
    if (rank_count(comm_world()) > 1)
        CHECK_FAILS(
            schwinger_dirac_create(
                context, KEYS("size=8", is_root(comm_world()) ? "masses=12" : "masses=21"), &op),
            "different");
    REQUIRE(!schwinger_measurer_create(context, KEYS("size=8", "sources=2"), &measurer));
    CHECK(strstr(schwinger_warning(context), "measure.sources has no effect"));
    CHECK(schwinger_error_kind(context) == SCHWINGER_NO_ERROR);
    CHECK_FAILS(schwinger_measure(measurer, 1, NULL, numbers), "NULL");
    CHECK(!*schwinger_warning(context));
    CHECK_FAILS(schwinger_measure(measurer, -1, numbers, numbers), "negative");
    CHECK_FAILS(schwinger_measure_with_gradient(measurer, 1, numbers, numbers, numbers), "log-det");
    schwinger_measurer_destroy(measurer);
    schwinger_context_destroy(context);
}

static void fermions_refuse_bad_arguments(void) {
    SchwingerContext *context = world();
    SchwingerFermions *f;
    if (!is_alone(comm_world()))
        CHECK_FAILS(schwinger_fermions_create(context, KEYS("size=4"), &f), "one rank");
    schwinger_context_destroy(context);
    REQUIRE(!schwinger_context_create_serial(&context) &&
            !schwinger_fermions_create(context, KEYS("size=4"), &f));
    double angles[32] = {0};
    SchwingerComplex v[64] = {0};
    SchwingerReport report;
    const double *m0 = &(double){0.1};
    CHECK_FAILS(schwinger_fermions_log_det(f, -1, angles, 1, m0, angles, NULL, NULL), "negative");
    CHECK_FAILS(schwinger_fermions_log_det(f, 1, angles, 1, m0, NULL, NULL, NULL), "NULL");
    CHECK_FAILS(schwinger_fermions_apply(f, 1, angles, m0, 0, v, v), "same array");
    CHECK_FAILS(schwinger_fermions_solve(f, 1, angles, m0, 0, 2, v, v, v + 32, &report), "guess");
    CHECK_FAILS(schwinger_fermions_derivative(f, 1, angles, NULL, v, v, NULL, NULL), "NULL");
    CHECK(schwinger_fermions_apply(NULL, 1, angles, m0, 0, v, v + 32));
    CHECK(!schwinger_fermions_apply(f, 0, NULL, NULL, 0, NULL, NULL));
    schwinger_fermions_destroy(f);
    schwinger_context_destroy(context);
}

CU_TestInfo tests[] = {
    TEST(an_ensemble_in_parts_is_the_whole),
    TEST(each_action_meets_its_reference_determinant),
    TEST(a_preconditioner_on_a_lattice_comes_and_goes),
    TEST(staggered_fermions_default_to_auto),
    TEST(progress_on_one_rank_stops_all),
    TEST(bad_arguments_are_refused),
    TEST(fermions_refuse_bad_arguments),
    CU_TEST_INFO_NULL,
};

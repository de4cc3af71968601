// A worker's quick ways, on every instruction set, against the stencils and the nested dissection.
#include "determinant/determinant.h"
#include "determinant/transfer.h"
#include "stack/field_worker.h"
#include "support/action_cases.h"

static const FermionAction *const actions[] = {&wilson_action, &twisted_action, &clover_action,
                                               &staggered_action};
// The last two take several segments, and the widths leave SIMD lanes empty.
static const int sizes[][2] = {{4, 4}, {10, 6}, {6, 22}, {4, 42}};

typedef struct {
    Case c;
    WorkerOptions options;
    FieldWorker *worker;
    double *angles;
    size_t links, length;
} Pair;

static void for_each_pair(void (*check)(const Pair *pair)) {
    for (Isa isa = 0; isa < ISA_COUNT && isa_available(isa); isa++)
        for (int i = 0; i < COUNT_OF(actions) * COUNT_OF(sizes); i++) {
            const FermionAction *action = actions[i % COUNT_OF(actions)];
            const int *size = sizes[i / COUNT_OF(actions)];
            Pair p = {case_on(action, COMM_ALONE, size, NULL, isa),
                      {{size[X], size[Y]},
                       isa,
                       {action, ANTIPERIODIC, .twist = 0.2, .csw = 1},
                       .solving.form = FORM_D},
                      .links = 2 * (size_t)size[X] * (size_t)size[Y]};
            p.length = p.links / 2 * (size_t)action->components;
            p.angles = whole_angles(p.c.f.gauge);
            p.worker = field_worker_create(&p.options, &unexpected);
            REQUIRE(p.worker && field_worker_take(p.worker, p.angles, &unexpected));
            check(&p);
            owner_destroy(p.worker);
            free(p.angles);
            case_destroy(&p.c);
        }
}

static void check_product(const Pair *p) {
    Complex *in = test_allocate(3 * p->length, sizeof *in);
    Complex *ours = in + p->length;
    Complex *expected = ours + p->length;
    operator_apply(dirac_operator(p->c.dirac, FORM_D), p->c.v[2], p->c.v[0]);
    spinor_export(p->c.f.lattice, in, p->c.v[0]);
    spinor_export(p->c.f.lattice, expected, p->c.v[2]);
    field_worker_apply(p->worker, p->c.dirac->mass, PLAIN, ours, in, &unexpected);
    CHECK_SMALL(largest_difference(ours, expected, p->length), 1e-14);
    free(in);
}

static void products_are_those_of_the_stencils(void) {
    for_each_pair(check_product);
}

static void check_determinant(const Pair *p) {
    static const double masses[] = {-1.5, -0.9, -0.45, 0.1, 5};
    Determinant *determinant = determinant_create(p->c.dirac, true, &unexpected);
    double *gradients = test_allocate(2 * p->links, sizeof *gradients);
    for (int i = 0; i < COUNT_OF(masses); i++) {
        dirac_set_mass(p->c.dirac, masses[i]);
        const LogDet expected = determinant_invert(determinant);
        determinant_gradient(determinant, gradients + p->links);
        LogDet found;
        double trace;
        REQUIRE(field_worker_log_det(p->worker, masses[i], &found, (Derivatives){gradients, &trace},
                                     &unexpected));
        CHECK_NEAR(found.log_modulus, expected.log_modulus, 1e-11);
        CHECK_SMALL(sin((found.phase - expected.phase) / 2), 1e-11);
        CHECK_NEAR(trace, creal(determinant_trace(determinant)), 1e-9);
        for (size_t link = 0; link < p->links; link++)
            CHECK_NEAR(gradients[link], gradients[p->links + link], 1e-10);
    }
    free(gradients);
    owner_destroy(determinant);
}

static void determinants_are_those_of_the_dissection(void) {
    for_each_pair(check_determinant);
}

// On the unit field, D is singular at m0 = 0 if it is periodic.
static void transfer_matrices_decline_only_where_they_must(void) {
    enum { N = 16 };
    static const double angles[2 * N * N];
    static Complex links[2 * N * N];
    ArrayDirac d = {{N, N}, isa_best(), PERIODIC, .links = links};
    TransferMatrices *transfer = transfer_create(&d, &unexpected);
    REQUIRE(transfer && array_dirac_load(&d, angles));
    static const double masses[] = {-0.5, -0.05, 0.05, 1, -1, -0.999, 0, 1e-9, 1e6};
    for (int i = 0; i < COUNT_OF(masses); i++) {
        describe_case("m0 = %g", d.mass = masses[i]);
        double exact = 0;
        for (int k = 0; k < N * N; k++) {
            const div_t n = div(k, N);
            const double p[2] = {2 * M_PI / N * n.quot, 2 * M_PI / N * n.rem};
            exact += log(pow(d.mass + 2 - cos(p[X]) - cos(p[Y]), 2) + pow(sin(p[X]), 2) +
                         pow(sin(p[Y]), 2));
        }
        LogDet found = {exact, 0};
        CHECK(transfer_log_det(transfer, &d, &found, NULL) == (i < 4));
        CHECK(i >= 4 || fabs(found.log_modulus - exact) < 1e-10);
    }
    owner_destroy(transfer);
}

CU_TestInfo tests[] = {
    TEST(products_are_those_of_the_stencils),
    TEST(determinants_are_those_of_the_dissection),
    TEST(transfer_matrices_decline_only_where_they_must),
    CU_TEST_INFO_NULL,
};

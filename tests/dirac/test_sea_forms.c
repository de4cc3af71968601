// The part of the conformance suite for what an action gives to HMC: its weight and its force.
#include "base/ranks.h"
#include "determinant/determinant.h"
#include "dirac/sea_form.h"
#include "support/action_cases.h"

#include <lapacke.h>

enum { LEFT, RIGHT, IMAGE, HALF_COUNT };

typedef struct {
    Case c;
    Sea *sea;
    Vector *v; // in K's space; LEFT and RIGHT are random
} SeaCase;

static void for_each_sea(int nx, int ny, void (*check)(const SeaCase *s)) {
    for (int i = 0; fermion_action_at(i); i++)
        for (int shape[2] = {0}; fermion_action_at(i)->sea && next_grid(nx, ny, shape);) {
            SeaCase s = {.c = case_on(fermion_action_at(i), comm_world(), (int[]){nx, ny}, shape,
                                      isa_best())};
            describe_case("%s, %d x %d on %d x %d ranks", s.c.action->name, nx, ny, shape[X],
                          shape[Y]);
            s.sea = s.c.action->sea->create(s.c.dirac, &unexpected);
            s.v = s.sea ? vectors_create(s.sea->k->space, DOUBLE, HALF_COUNT, &unexpected) : NULL;
            REQUIRE(s.v);
            for (int side = LEFT; side <= RIGHT; side++)
                s.sea->form->take_even(s.sea, s.v[side], s.c.v[side]);
            check(&s);
            free(s.v);
            owner_destroy(s.sea);
            case_destroy(&s.c);
        }
}

static double log_det_odd(const SeaCase *s) {
    return s->sea->form->log_det_odd ? s->sea->form->log_det_odd(s->sea) : 0;
}

// The logarithm of one flavour's weight, from the singular values of K.
static double log_weight(const SeaCase *s) {
    const Lattice *lattice = s->c.f.lattice;
    const int n = (int)s->sea->k->space->dimension;
    Vector *units = vectors_create(s->sea->k->space, DOUBLE, n, &unexpected);
    Complex *k = test_allocate((size_t)n * (size_t)n, sizeof *k);
    double *singular = test_allocate(2 * (size_t)n, sizeof *singular);
    REQUIRE(units);
    for (int j = 0; j < n; j++) {
        const int line = 2 * j / lattice->size[X];
        spinor_set_ones(lattice, s->c.v[2], 2 * j % lattice->size[X] + line % 2,
                        line % lattice->size[Y], line / lattice->size[Y]);
        s->sea->form->take_even(s->sea, units[j], s->c.v[2]);
    }
    for (int j = 0; j < n; j++) {
        operator_apply(s->sea->k, s->v[IMAGE], units[j]);
        vector_dots(k + (size_t)j * (size_t)n, n, units, s->v[IMAGE]);
    }
    REQUIRE(LAPACKE_zgesvd(LAPACK_COL_MAJOR, 'N', 'N', n, n, k, n, singular, NULL, 1, NULL, 1,
                           singular + n) == 0);
    CHECK(singular[0] <= s->sea->form->norm_bound(s->c.dirac));
    double sum = log_det_odd(s);
    for (int j = 0; j < n; j++)
        sum += log(singular[j] * singular[j] + sea_shift(s->sea)) / 2;
    free(singular);
    free(k);
    free(units);
    return sum;
}

// The two may differ by a constant, so they are compared on two fields.
static void check_weight(const SeaCase *s) {
    Determinant *determinant = determinant_create(s->c.dirac, false, &unexpected);
    REQUIRE(determinant);
    double excess[2];
    for (int i = 0; i < 2; i++) {
        gauge_set_hot(s->c.f.gauge, (uint64_t)i);
        dirac_load(s->c.dirac, s->c.f.gauge);
        excess[i] =
            log_weight(s) - determinant_evaluate(determinant).log_modulus / s->c.action->flavours;
    }
    CHECK_NEAR(excess[0], excess[1], 1e-11);
    owner_destroy(determinant);
}

static void weight_is_that_of_the_determinant(void) {
    for_each_sea(4, 6, check_weight);
}

// Re(left^H K right) + log_det_odd
static double value_at(const SeaCase *s, double *angles, double step) {
    const size_t count = 2 * (size_t)lattice_volume(s->c.f.lattice);
    for (size_t i = 0; i < count; i++)
        angles[i] += step * noise(9, i);
    set_from_whole_angles(s->c.f.gauge, angles);
    dirac_load(s->c.dirac, s->c.f.gauge);
    operator_apply(s->sea->k, s->v[IMAGE], s->v[RIGHT]);
    return creal(vector_dot(s->v[LEFT], s->v[IMAGE])) + log_det_odd(s);
}

// Its derivative along the direction in which value_at steps.
static double slope_in(const SeaCase *s, Precision precision) {
    const Lattice *lattice = s->c.f.lattice;
    const SeaForm *form = s->sea->form;
    Vector *v = vectors_create(s->sea->k->space, precision, 2, &unexpected);
    double *derivative = test_allocate(2 * lattice_local_volume(lattice), sizeof *derivative);
    REQUIRE(v);
    for (int side = LEFT; side <= RIGHT; side++)
        vector_scale(v[side], 1, s->v[side]);
    form->add_derivative(s->sea, derivative, -2, v[LEFT], v[RIGHT]);
    if (form->log_det_odd)
        form->add_log_det_odd_derivative(s->sea, derivative, -2);
    double slope = 0;
    const double *next = derivative;
    for (int mu = X; mu <= Y; mu++)
        for (int y = 0; y < lattice->local[Y]; y++)
            for (int x = 0; x < lattice->local[X]; x++)
                slope += *next++ / -2 * noise(9, global_index(lattice, mu, x, y));
    sum_over_ranks(lattice->grid.comm, &slope, 1);
    free(derivative);
    free(v);
    return slope;
}

static void check_force(const SeaCase *s) {
    operator_apply(s->sea->k, s->v[IMAGE], s->v[RIGHT]);
    const Complex product = vector_dot(s->v[LEFT], s->v[IMAGE]);
    operator_apply(s->sea->k_adjoint, s->v[IMAGE], s->v[LEFT]);
    CHECK_SMALL(cabs(vector_dot(s->v[IMAGE], s->v[RIGHT]) - product), 1e-11);

    const double slopes[] = {slope_in(s, SINGLE), slope_in(s, DOUBLE)};
    const double step = 1e-5;
    double *angles = whole_angles(s->c.f.gauge);
    const double behind = value_at(s, angles, -step);
    const double difference = (value_at(s, angles, 2 * step) - behind) / (2 * step);
    free(angles);
    CHECK(fabs(difference) > 0.01);
    CHECK_NEAR(slopes[SINGLE], difference, 1e-4);
    CHECK_NEAR(slopes[DOUBLE], difference, 1e-7);
}

// On one rank, the second lattice has sub-blocks.
static void force_is_the_derivative_of_the_action(void) {
    for_each_sea(10, 6, check_force);
    for_each_sea(16, 8, check_force);
}

CU_TestInfo tests[] = {
    TEST(weight_is_that_of_the_determinant),
    TEST(force_is_the_derivative_of_the_action),
    CU_TEST_INFO_NULL,
};

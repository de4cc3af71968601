// The terms and the integrator, for every action that has a SeaForm.
#include "base/ranks.h"
#include "gauge/observables.h"
#include "hmc/winding.h"
#include "linalg/eigensystem.h"
#include "support/fixtures.h"
#include "support/sea.h"
#include "update/heatbath.h"

#define BETA 1.5
static const Splitting two_masses = {2, {0.3, 1.1}};
static const RandomStream stream = {7, RANDOM_PSEUDOFERMIONS, 1, 0};

typedef struct {
    Fixture f;
    SeaAction action;
    Integrator integrator;
    MovingField field;
    Terms terms;
} System;

// Three flavours have every kind of term. Twisted ones come in pairs.
static System *smeared_system_create(Comm comm, const FermionAction *action, const int size[2],
                                     double tolerance, int steps) {
    System *s = owner_create(comm, sizeof *s, &unexpected);
    HmcOptions options = usual_hmc(action, action->has_twist ? 2 : 3, 0.15);
    options.tolerance = tolerance;
    options.fermions.smearing = (Smearing){steps, 0.25};
    s->f = fixture_on(comm, size[X], size[Y], NULL, isa_best());
    gauge_set_hot(s->f.gauge, 3);
    for (uint32_t sweep = 1; sweep <= 10; sweep++)
        heatbath_sweep(s->f.gauge, BETA, 3, sweep);
    REQUIRE(sea_action_start(&s->action, s, s->f.lattice, BETA, &options, &unexpected) &&
            integrator_start(&s->integrator, s, s->f.lattice, &unexpected));
    s->field.gauge = s->f.gauge;
    s->terms = sea_action_terms(&s->action, &two_masses);
    return s;
}

static System *system_create(Comm comm, const FermionAction *action, const int size[2],
                             double tolerance) {
    return smeared_system_create(comm, action, size, tolerance, 0);
}

static void system_destroy(System *s) {
    fixture_destroy(&s->f);
    owner_destroy(s);
}

static size_t link_count(const System *s) {
    return 2 * lattice_local_volume(s->f.lattice);
}

static double action_after_move(System *s, Term *term, double weight) {
    double action = NAN;
    gauge_move(s->f.gauge, weight, s->integrator.momenta);
    s->field.version++;
    CHECK(term->action(term, &s->field, &action));
    return action;
}

// Along the momenta, which are a random direction.
static void check_force(System *s, Term *term) {
    const double h = 1e-4;
    double *derivative = test_allocate(link_count(s), sizeof(double));
    CHECK(term->add_derivative(term, &s->field, derivative));
    double sums[2] = {0};
    for (size_t i = 0; i < link_count(s); i++) {
        sums[0] += derivative[i] * s->integrator.momenta[i];
        sums[1] += derivative[i] * derivative[i];
    }
    sum_over_ranks(s->f.lattice->grid.comm, sums, 2);
    const double above = action_after_move(s, term, h);
    const double below = action_after_move(s, term, -2 * h);
    CHECK(sums[1] > 0);
    CHECK_NEAR(sums[0], (above - below) / (2 * h), 2e-5 * sqrt(sums[1]));
    free(derivative);
}

// On one rank, the second size has the layout in sub-blocks. The last two have smearing.
static void each_force_is_the_derivative_of_its_action(void) {
    static const int sizes[][2] = {{10, 6}, {16, 8}, {16, 8}, {10, 6}};
    static const int steps[] = {0, 0, 1, 3};
    const FermionAction *action;
    for (int place = -1; (action = next_sea_action(&place));)
        for (int size = 0; size < COUNT_OF(sizes); size++) {
            System *s = smeared_system_create(comm_world(), action, sizes[size], 1e-7, steps[size]);
            double sum;
            const int flavours = s->action.flavours;
            for (int i = 0; i < flavours / 2 * (two_masses.count + 1) + flavours % 2; i++)
                s->action.pseudofermions[i].for_force = s->action.pseudofermions[i].for_action;
            integrator_draw_momenta(&s->integrator, stream);
            CHECK(terms_action(s->terms, &s->field, &stream, &sum));
            for (int i = 0; i < s->terms.count; i++) {
                describe_case("%s, size %d, term %d", action->name, size, i);
                check_force(s, s->terms.at[i]);
            }
            system_destroy(s);
        }
}

// Where phi is drawn from exp(-S), S averages to the number of its entries, with that variance too.
static void pseudofermions_are_drawn_from_their_actions(void) {
    enum { DRAWS = 200 };
    const FermionAction *action;
    for (int place = -1; (action = next_sea_action(&place));) {
        System *s = system_create(comm_world(), action, (int[]){8, 8}, 1e-4);
        const double entries = action->components * 32;
        for (Term **term = s->terms.at; (*term)->refresh; term++) {
            describe_case("%s, term %d", action->name, (int)(term - s->terms.at));
            double sum = 0;
            double drawn;
            double found;
            for (uint32_t draw = 0; draw < DRAWS; draw++, sum += drawn)
                REQUIRE((*term)->refresh(
                    *term, &s->field, (RandomStream){5, RANDOM_PSEUDOFERMIONS, draw, 0}, &drawn));
            CHECK((*term)->action(*term, &s->field, &found));
            CHECK_NEAR(found, drawn, 1e-7);
            CHECK_NEAR(sum / DRAWS, entries, 4 * sqrt(entries / DRAWS));
        }
        system_destroy(s);
    }
}

// The columns of K K^H + shift, on a lattice whose vectors have no padding.
static Matrix dense_m(Arena *arena, const Sea *sea, const Vector *v) {
    const int length = (int)v->space->length[0];
    const Matrix m = matrix_new(arena, (int)v->space->dimension, (int)v->space->dimension);
    for (int j = 0; j < m.columns; j++) {
        vector_zero(v[0]);
        vector_set(v[0], j / length, (size_t)(j % length), 1);
        operator_apply(sea->k_adjoint, v[1], v[0]);
        operator_apply(sea->k, v[0], v[1]);
        for (int i = 0; i < m.rows; i++)
            AT(m, i, j) =
                vector_get(v[0], i / length, (size_t)(i % length)) + (i == j) * sea_shift(sea);
    }
    return m;
}

// This fixes the weight far more tightly than any chain could.
static void a_single_flavour_has_the_inverse_square_root_as_its_action(void) {
    const FermionAction *action;
    for (int place = -1; (action = next_sea_action(&place));) {
        if (action->has_twist)
            continue;
        describe_case("%s", action->name);
        System *s = system_create(COMM_ALONE, action, (int[]){8, 8}, 1e-4);
        Pseudofermion *p = &s->action.pseudofermions[two_masses.count + 1];
        double drawn;
        REQUIRE(p->term.refresh(&p->term, &s->field, stream, &drawn));
        const int n = (int)p->phi->space->dimension;
        const size_t length = p->phi->space->length[0];
        const size_t room = eigensystem_room(n) + 3 * (size_t)n * (size_t)n;
        Arena arena = {test_allocate(room, sizeof(Complex)), room, 0};
        const SeaFermions *f = p->fermions;
        Eigensystem m;
        REQUIRE(eigensystem_find(&arena, dense_m(&arena, f->sea, f->halves[DOUBLE]), true, &m));
        const Matrix modes = eigensystem_vectors(&arena, &m, 0, n);
        double exact = 0;
        for (int j = 0; j < n; j++) {
            Complex part = 0;
            for (int i = 0; i < n; i++)
                part += conj(AT(modes, i, j)) *
                        vector_get(*p->phi, i / (int)length, (size_t)i % length);
            exact += squared_modulus(part) / sqrt(m.values[j]);
        }
        CHECK_NEAR(drawn / exact, 1, 1e-8);
        free(arena.data);
        system_destroy(s);
    }
}

// Returns delta H.
static double integrate_once(System *s, const Integration *how) {
    double before;
    double after;
    integrator_draw_momenta(&s->integrator, stream);
    const double kinetic = integrator_kinetic_energy(&s->integrator);
    REQUIRE(terms_action(s->terms, &s->field, &stream, &before) &&
            integrate(&s->integrator, how, s->terms, &s->field, &(StopPoll){0}) &&
            terms_action(s->terms, &s->field, NULL, &after));
    return after - before + integrator_kinetic_energy(&s->integrator) - kinetic;
}

static double largest_change(const Gauge *gauge, const double *before) {
    double *after = whole_angles(gauge);
    double largest = 0;
    for (int64_t i = 0; i < 2 * lattice_volume(gauge->lattice); i++)
        largest = fabs(after[i] - before[i]) <= largest ? largest : fabs(after[i] - before[i]);
    free(after);
    return largest;
}

// Loose solves must not spoil it. Rounding in single precision is what remains.
static void the_motion_is_reversible(void) {
    const FermionAction *action;
    for (int place = -1; (action = next_sea_action(&place));)
        for (int scheme = 0; scheme_at(scheme); scheme++) {
            describe_case("%s, %s", action->name, scheme_name(scheme));
            System *s = system_create(comm_world(), action, (int[]){8, 8}, 1e-2);
            const Integration how = {scheme_at(scheme), 1, {2, scheme % 2, 1 + scheme / 2}};
            double *start = whole_angles(s->f.gauge);
            integrate_once(s, &how);
            CHECK(largest_change(s->f.gauge, start) > 1);
            for (size_t i = 0; i < link_count(s); i++)
                s->integrator.momenta[i] *= -1;
            CHECK(integrate(&s->integrator, &how, s->terms, &s->field, &(StopPoll){0}));
            CHECK_SMALL(largest_change(s->f.gauge, start), 1e-6);
            free(start);
            system_destroy(s);
        }
}

static void halving_the_step_shows_the_order(void) {
    static const int inner_steps[][2] = {{0, 0}, {1, 1}, {0, 2}};
    for (int scheme = 0; scheme_at(scheme); scheme++)
        for (int inner = 0; inner < COUNT_OF(inner_steps); inner++) {
            describe_case("%s, inner steps %d", scheme_name(scheme), inner);
            double errors[2];
            for (int i = 0; i < 2; i++) {
                System *s = system_create(comm_world(), &wilson_action, (int[]){8, 8}, 1e-7);
                s->action.flavours = 2; // a single flavour's force has an error of its own
                s->terms = sea_action_terms(&s->action, &(Splitting){1, {1.1}});
                const int *steps = inner_steps[inner];
                errors[i] = integrate_once(
                    s, &(Integration){scheme_at(scheme), 0.8, {4 << i, steps[0], steps[1]}});
                system_destroy(s);
            }
            CHECK_NEAR(log2(errors[0] / errors[1]), scheme_at(scheme)->order, 0.3);
        }
}

static void a_trajectory_is_the_same_on_any_ranks_but_for_rounding(void) {
    const FermionAction *action;
    for (int place = -1; (action = next_sea_action(&place));) {
        describe_case("%s", action->name);
        const int steps = action->has_csw || action->has_chiral_symmetry ? 2 : 0;
        System *alone = smeared_system_create(COMM_ALONE, action, (int[]){16, 8}, 1e-7, steps);
        System *shared = smeared_system_create(comm_world(), action, (int[]){16, 8}, 1e-7, steps);
        const Integration how = {scheme_at(0), 0.3, {1, 1, 1}};
        CHECK_NEAR(integrate_once(shared, &how), integrate_once(alone, &how), 1e-4);
        double *angles = whole_angles(alone->f.gauge);
        CHECK_SMALL(largest_change(shared->f.gauge, angles), 1e-5);
        free(angles);
        system_destroy(alone);
        system_destroy(shared);
    }
}

static void the_winding_field_has_constant_flux_and_small_angles(void) {
    static const int sizes[][2] = {{4, 6}, {32, 32}, {64, 8}, {6, 100}};
    for (int i = 0; i < COUNT_OF(sizes); i++) {
        describe_case("%d x %d", sizes[i][X], sizes[i][Y]);
        Fixture f = fixture_unit(sizes[i][X], sizes[i][Y]);
        const size_t links = 2 * lattice_local_volume(f.lattice);
        double *flux = test_allocate(links, sizeof(double));
        set_constant_flux(f.lattice, flux);
        gauge_move(f.gauge, 1, flux);
        const GaugeObservables found = gauge_observables(f.gauge);
        CHECK_EQUAL(found.charge, 1);
        // Among the fields of this charge, only those of constant flux reach this plaquette.
        CHECK_NEAR(found.plaquette, cos(2 * M_PI / (double)lattice_volume(f.lattice)), 1e-14);
        double squares = 0;
        for (size_t n = 0; n < links; n++)
            squares += flux[n] * flux[n];
        sum_over_ranks(f.lattice->grid.comm, &squares, 1);
        // The plain gauge has about pi^2 ny / 3 in its last column alone.
        CHECK(sizes[i][X] != sizes[i][Y] || squares < 30);
        free(flux);
        fixture_destroy(&f);
    }
}

static void a_band_has_one_quantum_of_even_flux_on_any_ranks(void) {
    static const int sizes[][2] = {{8, 72}, {72, 8}};
    for (int i = 0; i < COUNT_OF(sizes); i++)
        for (int power = 0, width = 8; power <= 2; power++, width *= 3) {
            describe_case("%d x %d, width %d", sizes[i][X], sizes[i][Y], width);
            Fixture f = fixture_unit(sizes[i][X], sizes[i][Y]);
            double *flux = test_allocate(2 * lattice_local_volume(f.lattice), sizeof(double));
            set_band_of_flux(f.lattice, (UniformPair){power / 2.0, 0.2}, flux);
            gauge_move(f.gauge, 1, flux);
            CHECK_EQUAL(gauge_observables(f.gauge).charge, 1);
            CHECK_NEAR(gauge_observables(f.gauge).plaquette,
                       1 - width / 72.0 * (1 - cos(2 * M_PI / (8 * width))), 1e-14);
            free(flux);
            fixture_destroy(&f);
        }
}

// A tiny mass on the unit field has a condition number that single precision cannot handle.
static void solves_reach_their_tolerance_or_say_so(void) {
    Fixture f = fixture_unit(8, 8);
    dirac_set_mass(f.dirac, 1e-4);
    Sea *sea = wilson_action.sea->create(f.dirac, &unexpected);
    NormalCg cg;
    REQUIRE(sea && normal_cg_start(&cg, sea, sea->k, sea->k_adjoint, 1000, &unexpected));
    Vector *v = vectors_create(sea->k->space, DOUBLE, 4, &unexpected);
    set_random(f.lattice, f.spinors[0], 1);
    sea->form->take_even(sea, v[0], f.spinors[0]);
    operator_apply(sea->k, v[1], v[0]);
    double form;
    // With b = K a, b^H (K K^H)^-1 b = |a|^2.
    CHECK(normal_cg_solve(&cg, v[2], v[1], 0, 1e-10, &form));
    CHECK_NEAR(form / pow(vector_norm(v[0]), 2), 1, 1e-10);
    operator_apply(sea->k_adjoint, v[3], v[2]);
    CHECK_SMALL(relative_distance(v[3], v[0]), 1e-6);
    cg.max_iterations = 3;
    CHECK(!normal_cg_solve(&cg, v[2], v[1], 0, 1e-10, NULL));
    vector_scale(v[1], NAN, v[1]);
    cg.max_iterations = 1000;
    CHECK(!normal_cg_solve(&cg, v[2], v[1], 0, 1e-10, NULL));
    CHECK(!normal_cg_solve_roughly(&cg, v[2], v[1], 0, 1e-4));
    free(v);
    owner_destroy(sea);
    fixture_destroy(&f);
}

// Single precision gives up early in the first case, and overflows in the second.
static void double_precision_finishes_what_single_cannot(void) {
    static const struct {
        int64_t single_iterations;
        double scale;
    } cases[] = {{5, 1}, {20000, 1e25}};
    System *s = system_create(comm_world(), &wilson_action, (int[]){8, 8}, 1e-4);
    SeaFermions *f = &s->action.fermions;
    Vector *v = vectors_create(f->sea->k->space, DOUBLE, 4, &unexpected);
    sea_fermions_follow(f, &s->field);
    set_random(s->f.lattice, s->f.spinors[0], 1);
    for (int i = 0; i < COUNT_OF(cases); i++) {
        describe_case("case %d", i);
        f->cg.single_iterations = cases[i].single_iterations;
        f->sea->form->take_even(f->sea, v[0], s->f.spinors[0]);
        vector_scale(v[0], cases[i].scale, v[0]);
        operator_apply(f->sea->k_adjoint, v[1], v[0]);
        operator_apply(f->sea->k, v[2], v[1]);
        CHECK(normal_cg_solve(&f->cg, v[3], v[2], 0, 1e-12, NULL));
        CHECK_SMALL(relative_distance(v[3], v[0]), 1e-9);
        CHECK(normal_cg_solve_roughly(&f->cg, *f->solutions[SINGLE], v[2], 0, 1e-12));
        vector_scale(v[3], 1, *f->solutions[SINGLE]);
        CHECK_SMALL(relative_distance(v[3], v[0]), 1e-7);
    }
    free(v);
    system_destroy(s);
}

CU_TestInfo tests[] = {TEST(each_force_is_the_derivative_of_its_action),
                       TEST(pseudofermions_are_drawn_from_their_actions),
                       TEST(a_single_flavour_has_the_inverse_square_root_as_its_action),
                       TEST(the_motion_is_reversible),
                       TEST(halving_the_step_shows_the_order),
                       TEST(a_trajectory_is_the_same_on_any_ranks_but_for_rounding),
                       TEST(the_winding_field_has_constant_flux_and_small_angles),
                       TEST(a_band_has_one_quantum_of_even_flux_on_any_ranks),
                       TEST(solves_reach_their_tolerance_or_say_so),
                       TEST(double_precision_finishes_what_single_cannot),
                       CU_TEST_INFO_NULL};

// Polynomials in single precision against their definition by single sweeps in double precision.
#include "base/ranks.h"
#include "dirac/polynomial.h"
#include "support/fixtures.h"

enum { B, EXPECTED, ITERATE, NEXT, COUNT };

// Sweeps from v[ITERATE], and weighs the iterates.
static void sweep_plainly(const Schur *schur, const Vector *v, int terms, Weighting weighting) {
    vector_zero(v[EXPECTED]);
    for (int i = 1; i <= terms; i++) {
        schur->even_odd->gauss_seidel(schur, v[NEXT], v[ITERATE], v[B]);
        vector_scale(v[ITERATE], 1, v[NEXT]);
        vector_accumulate(v[EXPECTED],
                          weighting == LAST_ITERATE ? i == terms : 2.0 * i / terms / (terms + 1),
                          v[NEXT]);
    }
}

static void compare(const Fixture *f, Schur *schur, const Polynomial *polynomial, int terms,
                    Weighting weighting) {
    Vector *v = vectors_create(schur->space, DOUBLE, COUNT, &unexpected);
    Vector *single = vectors_create(schur->space, SINGLE, 2, &unexpected);
    REQUIRE(v && single);
    set_random(f->lattice, f->spinors[0], (uint32_t)terms);
    schur_take_even(schur, v[B], f->spinors[0]);
    vector_scale(single[0], 1, v[B]);
    polynomial_apply(polynomial, single[1], single[0], terms, weighting);
    for (int round = 0; round < 2; round++) {
        sweep_plainly(schur, v, terms, weighting);
        vector_scale(v[ITERATE], 1, single[1]);
        CHECK_SMALL(relative_distance(v[ITERATE], v[EXPECTED]), 1e-5);
        polynomial_improve(polynomial, single[1], single[0], terms, weighting);
    }
    free(v);
    free(single);
}

// The second field and mass show that nothing of the first is kept.
static void compare_on(const Fixture *f, const FermionAction *action) {
    Dirac *dirac = dirac_create(
        f->lattice, &(DiracOptions){action, ANTIPERIODIC, .twist = 0.3, .csw = 1.2}, &unexpected);
    REQUIRE(dirac);
    Schur *schur = owner_adopt(dirac, schur_create(dirac, IN_ROWS, &unexpected), &unexpected);
    REQUIRE(schur);
    const Polynomial *polynomial =
        owner_adopt(dirac, polynomial_create(schur, SINGLE, &unexpected), &unexpected);
    REQUIRE(polynomial);
    for (int field = 0; field < 2; field++) {
        gauge_set_hot(f->gauge, (uint64_t)field);
        dirac_load(dirac, f->gauge);
        dirac_set_mass(dirac, field == 0 ? -0.3 : -3.8);
        compare(f, schur, polynomial, field == 0 ? 9 : 1, LAST_ITERATE);
        compare(f, schur, polynomial, 2 + field, MEAN_ITERATE);
    }
    owner_destroy(dirac);
}

// The sizes have ranks of one row, rows with and without padding, and strips for three threads.
static void polynomials_are_weighted_sweeps(void) {
    static const int sizes[][2] = {{4, 4}, {18, 10}, {32, 6}, {132, 50}};
    const FermionAction *const actions[] = {&wilson_action, &twisted_action, &clover_action};
    for (Isa isa = 0; isa < ISA_COUNT; isa++)
        for (int i = 0; isa_available(isa) && i < COUNT_OF(sizes); i++)
            for (int shape[2] = {0}; next_grid(sizes[i][X], sizes[i][Y], shape);) {
                const FermionAction *action = actions[(i + isa) % COUNT_OF(actions)];
                describe_case("%s, %s, %d x %d on %d x %d ranks", action->name, isa_name(isa),
                              sizes[i][X], sizes[i][Y], shape[X], shape[Y]);
                Fixture f = fixture_on(comm_world(), sizes[i][X], sizes[i][Y], shape, isa);
                compare_on(&f, action);
                fixture_destroy(&f);
            }
}

// 1 - S P = T_p(z) / T_p(z at S = 0), where z = 1 - 2 u^2 = 1 - m0 (S - m0) / 2.
static void check_chebyshev(const Fixture *f, Schur *schur, int terms) {
    const double mass = schur->dirac->mass;
    Operator *s = schur_operator(schur, FORM_D);
    Polynomial *polynomial = polynomial_create(schur, SINGLE, &unexpected);
    Vector *v = vectors_create(schur->space, DOUBLE, COUNT, &unexpected);
    Vector *own = vectors_create(schur->space, SINGLE, 2, &unexpected);
    REQUIRE(polynomial && v && own);
    spinor_set_random(f->lattice, v[B], (RandomStream){.seed = 1});
    vector_scale(own[0], 1, v[B]);
    polynomial_apply(polynomial, own[1], own[0], terms, LAST_ITERATE);
    const double centre = 1 + mass * mass / 2;
    const Vector t[2] = {v[EXPECTED], v[ITERATE]};
    vector_scale(t[0], 1, v[B]);
    for (int k = 0; k < terms; k++) {
        const double factor = k == 0 ? 1 : 2;
        operator_apply(s, v[NEXT], t[k % 2]);
        vector_combine(t[1 - k % 2], 3, (Complex[]){-1, factor * centre, -factor * mass / 2},
                       (Vector[]){t[1 - k % 2], t[k % 2], v[NEXT]});
    }
    vector_scale(t[1 - terms % 2], 1, own[1]);
    operator_apply(s, v[NEXT], t[1 - terms % 2]);
    vector_add(v[NEXT], 1 / cosh(terms * acosh(centre)), t[terms % 2]);
    CHECK_SMALL(relative_distance(v[NEXT], v[B]), 1e-4);
    free(v);
    free(own);
    owner_destroy(polynomial);
}

static void staggered_residuals_are_chebyshev_polynomials(void) {
    static const int sizes[][2] = {{4, 4}, {18, 10}, {132, 50}};
    for (Isa isa = 0; isa < ISA_COUNT; isa++)
        for (int i = 0; isa_available(isa) && i < COUNT_OF(sizes); i++)
            for (int shape[2] = {0}; next_grid(sizes[i][X], sizes[i][Y], shape);) {
                if (shape[X] > 1)
                    continue;
                describe_case("%s, %d x %d on %d x %d ranks", isa_name(isa), sizes[i][X],
                              sizes[i][Y], shape[X], shape[Y]);
                Fixture f = fixture_on(comm_world(), sizes[i][X], sizes[i][Y], shape, isa);
                Dirac *dirac = dirac_create(f.lattice, &(DiracOptions){.action = &staggered_action},
                                            &unexpected);
                REQUIRE(dirac);
                Schur *schur =
                    owner_adopt(dirac, schur_create(dirac, IN_ROWS, &unexpected), &unexpected);
                REQUIRE(schur);
                gauge_set_hot(f.gauge, 1);
                dirac_load(dirac, f.gauge);
                dirac_set_mass(dirac, i == 1 ? -0.3 : 0.1);
                check_chebyshev(&f, schur, 1 + 4 * i);
                owner_destroy(dirac);
                fixture_destroy(&f);
            }
}

CU_TestInfo tests[] = {
    TEST(staggered_residuals_are_chebyshev_polynomials),
    TEST(polynomials_are_weighted_sweeps),
    CU_TEST_INFO_NULL,
};

#include "base/ranks.h"
#include "dirac/schur.h"
#include "oracle/plain_dirac.h"
#include "support/fixtures.h"

// For any x and b = A x, the even sites of x solve the reduced system and give x back.
static void check_forms(const Fixture *f, Schur *schur, Form given, Form iterated) {
    const Vector *v = f->spinors;
    Vector *halves = vectors_create(schur->space, DOUBLE, 3, &unexpected);
    Vector *singles = vectors_create(schur->space, SINGLE, 2, &unexpected);
    set_random(f->lattice, v[0], 1);
    operator_apply(dirac_operator(f->dirac, given), v[1], v[0]);
    spinor_copy_parity(f->lattice, halves[0], v[0], EVEN);
    schur_reduce(schur, iterated, halves[1], given, v[1]);
    CHECK_SMALL(operator_residual(schur_operator(schur, iterated), halves[2], halves[1], halves[0]),
                1e-12);

    vector_scale(singles[0], 1, halves[0]);
    const Products products =
        operator_apply_fused(schur_operator(schur, iterated), singles[1], singles[0],
                             (Fusion){.scale = 1, .with_squares = true});
    CHECK_SMALL(relative_distance(singles[1], halves[1]), 1e-6);
    CHECK_NEAR(sqrt(products.out_out) / vector_norm(halves[1]), 1, 1e-5);
    CHECK(iterated == FORM_D || fabs(cimag(products.in_out)) < 1e-6 * products.in_in);

    vector_scale(v[2], NAN, v[2]);
    CHECK_SMALL(schur_expand(schur, v[2], halves[0], given, v[1]), 1e-12);
    CHECK_SMALL(relative_distance(v[2], v[0]), 1e-15);
    // With the even sites doubled, the residual of either system is as large as the reduced b.
    vector_scale(halves[0], 2, halves[0]);
    CHECK_NEAR(schur_expand(schur, v[2], halves[0], given, v[1]) / vector_norm(halves[1]), 1,
               1e-12);
    free(halves);
    free(singles);
}

static void reduces_and_expands_on_any_extents(void) {
    static const int sizes[][2] = {{4, 4}, {10, 6}, {66, 14}, {400, 40}};
    for (int s = 0; s < COUNT_OF(sizes); s++)
        for (int shape[2] = {0}; next_grid(sizes[s][X], sizes[s][Y], shape);) {
            describe_case("%d x %d on %d x %d ranks", sizes[s][X], sizes[s][Y], shape[X], shape[Y]);
            Fixture f = fixture_on(comm_world(), sizes[s][X], sizes[s][Y], shape, isa_best());
            gauge_set_hot(f.gauge, 4);
            fixture_reload(&f, ANTIPERIODIC);
            dirac_set_mass(f.dirac, -0.2);
            Schur *schur = schur_create(f.dirac, IN_ROWS, &unexpected);
            REQUIRE(schur);
            for (int forms = 0; forms < 4; forms++)
                check_forms(&f, schur, forms / 2, forms % 2);
            owner_destroy(schur);
            fixture_destroy(&f);
        }
}

// S x_e = d x_e - H H x_e / (4 d), where D - d = -H / 2. Returns it on a whole spinor's even sites.
static void apply_plain_schur(const Fixture *f, Vector out, Vector in) {
    const int *size = f->lattice->size;
    const size_t count = 2 * (size_t)lattice_volume(f->lattice);
    const double d = f->dirac->mass + 2;
    double *angles = whole_angles(f->gauge);
    PlainDirac plain = plain_dirac_create(size[X], size[Y], angles, ANTIPERIODIC);
    Complex *x = whole_spinor(f->lattice, in);
    Complex *hopped = test_allocate(2 * count, sizeof *hopped);
    plain.mass = -2;
    plain.form = FORM_D;
    plain_dirac_apply(&plain, hopped, x);
    plain_dirac_apply(&plain, hopped + count, hopped);
    for (size_t i = 0; i < count; i++)
        x[i] = d * x[i] - hopped[count + i] / d;
    set_from_whole_spinor(f->lattice, out, x);
    free(hopped);
    free(x);
    free(plain.links);
    free(angles);
}

// Whole and by block, in both precisions.
static void compare_with_plain_schur(const Fixture *f, Schur *schur) {
    Vector *halves = vectors_create(schur->space, DOUBLE, 2, &unexpected);
    set_random(f->lattice, f->spinors[0], 2);
    schur_take_even(schur, halves[0], f->spinors[0]);
    for (int j = EVERY; j < 2; j++) {
        apply_plain_schur(f, f->spinors[1],
                          j == EVERY ? f->spinors[0] : vector_block(f->spinors[0], j));
        schur_take_even(schur, halves[1], f->spinors[1]);
        for (Precision precision = SINGLE; precision <= DOUBLE; precision++) {
            Vector *v = vectors_create(schur->space, precision, 2, &unexpected);
            vector_scale(v[0], 1, halves[0]);
            for (int i = 0; i <= (j != EVERY); i++)
                operator_apply(schur_operator(schur, FORM_D),
                               j == EVERY ? v[1] : vector_block(v[1], i),
                               j == EVERY ? v[0] : vector_block(v[0], j));
            CHECK_SMALL(relative_distance(v[1], halves[1]), 40 * precision_epsilon(precision));
            free(v);
        }
    }
    free(halves);
}

// The sizes have every way to cut the lattice, and sub-blocks down to 2 x 2.
static void sub_blocks_match_the_definition(void) {
    static const int sizes[][2] = {{8, 8},   {16, 16}, {32, 6}, {6, 32}, {4, 16},
                                   {16, 12}, {24, 40}, {64, 4}, {64, 64}};
    for (int s = 0; s < COUNT_OF(sizes); s++)
        for (Isa isa = 0; isa < ISA_COUNT && isa_available(isa); isa++) {
            describe_case("%d x %d, %s", sizes[s][X], sizes[s][Y], isa_name(isa));
            Fixture f = fixture_on(COMM_ALONE, sizes[s][X], sizes[s][Y], NULL, isa);
            gauge_set_hot(f.gauge, 5);
            fixture_reload(&f, ANTIPERIODIC);
            dirac_set_mass(f.dirac, -0.2);
            Schur *schur = schur_create(f.dirac, IN_FASTEST_LAYOUT, &unexpected);
            REQUIRE(schur && schur->space == &f.lattice->half_spinors_in_sub_blocks);
            compare_with_plain_schur(&f, schur);
            for (int forms = 0; forms < 4; forms++)
                check_forms(&f, schur, forms / 2, forms % 2);
            owner_destroy(schur);
            fixture_destroy(&f);
        }
}

// The updates read the product's old value and write its input, as BiCGStab's do.
static void check_fused_updates(const Fixture *f, Schur *schur, Precision precision) {
    enum { IN, OUT, OTHER, COUNT };
    Vector *halves = vectors_create(schur->space, DOUBLE, COUNT, &unexpected);
    Vector *v = vectors_create(schur->space, precision, COUNT, &unexpected);
    const Vector *whole = f->spinors;
    for (int i = 0; i < COUNT; i++) {
        set_random(f->lattice, whole[i], (uint32_t)i);
        schur_take_even(schur, halves[i], whole[i]);
        vector_scale(v[i], 1, halves[i]);
    }
    const Complex weights[] = {1, CMPLX(0.3, -0.4)};
    const Combination updates[] = {{v[OTHER], 2, weights, (Vector[]){v[OTHER], v[OUT]}},
                                   {v[IN], 2, weights, (Vector[]){v[OTHER], v[IN]}}};
    const Fusion fusion = {.scale = 1, .with_squares = true, .update_count = 2, .updates = updates};
    const Products products =
        operator_apply_fused(schur_operator(schur, FORM_D), v[OUT], v[IN], fusion);

    vector_add(whole[OTHER], weights[1], whole[OUT]);
    vector_combine(whole[IN], 2, weights, (Vector[]){whole[OTHER], whole[IN]});
    apply_plain_schur(f, whole[OUT], whole[IN]);
    const double bound = 40 * precision_epsilon(precision);
    for (int i = 0; i < COUNT; i++) {
        schur_take_even(schur, halves[i], whole[i]);
        CHECK_SMALL(relative_distance(v[i], halves[i]), bound);
    }
    CHECK_NEAR(sqrt(products.out_out) / vector_norm(halves[OUT]), 1, bound);
    free(v);
    free(halves);
}

// The larger sizes have several stretches of rows on each thread, and the last has stretches of
// one.
static void updates_fuse_with_the_hops(void) {
    static const int sizes[][2] = {{4, 4}, {16, 8}, {10, 14}, {250, 90}, {2050, 16}};
    int trial = 0;
    for (int s = 0; s < COUNT_OF(sizes); s++)
        for (int shape[2] = {0}; next_grid(sizes[s][X], sizes[s][Y], shape);) {
            const Isa isa = (Isa)((trial++ + own_rank(comm_world())) % ((int)isa_best() + 1));
            describe_case("%d x %d on %d x %d ranks", sizes[s][X], sizes[s][Y], shape[X], shape[Y]);
            Fixture f = fixture_on(comm_world(), sizes[s][X], sizes[s][Y], shape, isa);
            gauge_set_hot(f.gauge, 6);
            fixture_reload(&f, ANTIPERIODIC);
            Schur *schur = schur_create(f.dirac, IN_FASTEST_LAYOUT, &unexpected);
            REQUIRE(schur);
            check_fused_updates(&f, schur, SINGLE);
            check_fused_updates(&f, schur, DOUBLE);
            owner_destroy(schur);
            fixture_destroy(&f);
        }
}

// Compares with the plain operator, on one rank.
static void check_against_oracle(const Fixture *f, Vector product, Vector in) {
    const size_t count = 2 * (size_t)lattice_volume(f->lattice);
    double *angles = whole_angles(f->gauge);
    Complex *whole = whole_spinor(f->lattice, in);
    Complex *found = whole_spinor(f->lattice, product);
    if (is_root(comm_world())) {
        PlainDirac plain =
            plain_dirac_create(f->lattice->size[X], f->lattice->size[Y], angles, PERIODIC);
        Complex *expected = test_allocate(count, sizeof *expected);
        plain.mass = f->dirac->mass;
        plain.form = FORM_Q;
        plain_dirac_apply(&plain, expected, whole);
        CHECK_SMALL(largest_difference(found, expected, count), 1e-13);
        free(expected);
        free(plain.links);
    }
    free(found);
    free(whole);
    free(angles);
}

// Fields too large for the caches are prefetched, and written past them. Even the half spinors
// of this lattice are that large on each rank.
static void huge_fields_take_another_path_to_the_same_result(void) {
    Fixture f = fixture_unit(1100, 720 * rank_count(comm_world()));
    const Vector *v = f.spinors;
    gauge_set_hot(f.gauge, 4);
    fixture_reload(&f, PERIODIC);
    set_random(f.lattice, v[0], 1);
    operator_apply(dirac_operator(f.dirac, FORM_Q), v[1], v[0]);
    check_against_oracle(&f, v[1], v[0]);

    Schur *schur = schur_create(f.dirac, IN_ROWS, &unexpected);
    Vector *halves = vectors_create(&f.lattice->half_spinors, DOUBLE, 3, &unexpected);
    REQUIRE(schur && halves);
    CHECK(exceeds_caches(halves[0]));
    schur_take_even(schur, halves[0], v[0]);
    schur_reduce(schur, FORM_Q, halves[1], FORM_Q, v[1]);
    operator_apply(schur_operator(schur, FORM_Q), halves[2], halves[0]);
    CHECK_SMALL(relative_distance(halves[2], halves[1]), 1e-14);
    free(halves);
    owner_destroy(schur);
    fixture_destroy(&f);
}

CU_TestInfo tests[] = {
    TEST(reduces_and_expands_on_any_extents),
    TEST(sub_blocks_match_the_definition),
    TEST(updates_fuse_with_the_hops),
    TEST(huge_fields_take_another_path_to_the_same_result),
    CU_TEST_INFO_NULL,
};

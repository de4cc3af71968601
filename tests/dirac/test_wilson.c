#include "hdf5/vector_file.h"
#include "oracle/plain_dirac.h"
#include "support/fixtures.h"

static const char *const boundary_names[] = {"antiperiodic", "periodic"};

static void read_check(const Fixture *f, const char *dataset, Vector spinor) {
    uint64_t checksum;
    REQUIRE(vector_file_read(data_path("field_12x8.h5").text, dataset,
                             (VectorLayout){.lattice = f->lattice}, spinor, &checksum,
                             &unexpected));
}

static double distance_to_whole(const Lattice *lattice, Vector spinor, const Complex *expected) {
    Complex *whole = whole_spinor(lattice, spinor);
    const double distance =
        largest_difference(whole, expected, 2 * (size_t)lattice_volume(lattice));
    free(whole);
    return distance;
}

static void matches_the_stored_product(void) {
    for (Isa isa = 0; isa < ISA_COUNT; isa++)
        for (int shape[2] = {0}; isa_available(isa) && next_grid(12, 8, shape);)
            for (Boundary boundary = ANTIPERIODIC; boundary <= PERIODIC; boundary++) {
                describe_case("%s, %d x %d ranks", isa_name(isa), shape[X], shape[Y]);
                Fixture f = fixture_on(comm_world(), 12, 8, shape, isa);
                fixture_load(&f, "field_12x8.h5", boundary);
                read_check(&f, "/check/psi", f.spinors[0]);
                read_check(&f, path_of("/check/D_psi_%s", boundary_names[boundary]).text,
                           f.spinors[1]);
                operator_apply(dirac_operator(f.dirac, FORM_D), f.spinors[2], f.spinors[0]);
                Complex *expected = whole_spinor(f.lattice, f.spinors[1]);
                CHECK_SMALL(distance_to_whole(f.lattice, f.spinors[2], expected), 1e-13);
                free(expected);
                fixture_destroy(&f);
            }
}

// Whole and by block, in one precision. The norm sees padding that is not zero.
static void compare_with_oracle(Fixture *f, const PlainDirac *plain, Precision precision) {
    const size_t volume = (size_t)lattice_volume(f->lattice);
    const double bound = 40 * precision_epsilon(precision);
    Vector *v = vectors_create(&f->lattice->spinors, precision, 2, &unexpected);
    Complex *expected = test_allocate(2 * volume, sizeof *expected);
    set_random(f->lattice, v[0], 1);
    for (int j = EVERY; j < 2; j++) {
        Complex *in = whole_spinor(f->lattice, v[0]);
        if (j != EVERY)
            memset(in + (size_t)(1 - j) * volume, 0, volume * sizeof *in);
        plain_dirac_apply(plain, expected, in);
        set_from_whole_spinor(f->lattice, f->spinors[0], expected);
        for (int by_block = 0; by_block < 2; by_block++) {
            vector_scale(v[1], NAN, v[1]);
            for (int i = 0; i <= by_block; i++)
                operator_apply(dirac_operator(f->dirac, plain->form),
                               by_block ? vector_block(v[1], i) : v[1],
                               j == EVERY ? v[0] : vector_block(v[0], j));
            CHECK_SMALL(relative_distance(v[1], f->spinors[0]), bound);
        }
        free(in);
    }
    free(expected);
    free(v);
}

static void matches_the_definition_on_any_extents(void) {
    static const int sizes[][2] = {{4, 4}, {6, 10}, {32, 6}, {34, 8}, {130, 4}, {200, 36}};
    for (int s = 0; s < COUNT_OF(sizes); s++)
        for (Isa isa = 0; isa < ISA_COUNT; isa++)
            for (int shape[2] = {0};
                 isa_available(isa) && next_grid(sizes[s][X], sizes[s][Y], shape);) {
                describe_case("%d x %d, %s, %d x %d ranks", sizes[s][X], sizes[s][Y], isa_name(isa),
                              shape[X], shape[Y]);
                Fixture f = fixture_on(comm_world(), sizes[s][X], sizes[s][Y], shape, isa);
                gauge_set_hot(f.gauge, 3);
                fixture_reload(&f, ANTIPERIODIC);
                double *angles = whole_angles(f.gauge);
                PlainDirac plain =
                    plain_dirac_create(sizes[s][X], sizes[s][Y], angles, ANTIPERIODIC);
                plain.mass = 0.3;
                dirac_set_mass(f.dirac, plain.mass);
                plain.form = s % 2 ? FORM_Q : FORM_D;
                compare_with_oracle(&f, &plain, SINGLE);
                compare_with_oracle(&f, &plain, DOUBLE);
                free(plain.links);
                free(angles);
                fixture_destroy(&f);
            }
}

static void fusion_equals_separate_passes(void) {
    Fixture f = fixture_thermal(70, 40);
    const Vector *v = f.spinors;
    Operator *d = dirac_operator(f.dirac, FORM_D);
    for (int i = 0; i < 3; i++)
        set_random(f.lattice, v[i], (uint32_t)i);
    const Fusion fusion = {
        .scale = 0.7, .add_weight = -1.3, .add = &v[1], .with_squares = true, .shadow = &v[2]};
    const Products products = operator_apply_fused(d, v[3], v[0], fusion);
    operator_apply(d, v[4], v[0]);
    vector_combine(v[4], 2, (Complex[]){0.7, -1.3}, (Vector[]){v[4], v[1]});
    CHECK_SMALL(relative_distance(v[3], v[4]), 1e-15);
    CHECK_SMALL(cabs(products.in_out - vector_dot(v[0], v[4])), 1e-9);
    CHECK_SMALL(cabs(products.shadow_out - vector_dot(v[2], v[4])), 1e-9);
    CHECK_NEAR(sqrt(products.in_in), vector_norm(v[0]), 1e-11);
    CHECK_NEAR(sqrt(products.out_out), vector_norm(v[4]), 1e-11);
    fixture_destroy(&f);
}

static void plane_waves_have_the_free_eigenvalues(void) {
    enum { NX = 10, NY = 14, VOLUME = NX * NY };
    Fixture f = fixture_unit(NX, NY);
    dirac_set_mass(f.dirac, 0.1);
    for (int trial = 0; trial < 8; trial++) {
        const Boundary boundary = trial % 2 ? PERIODIC : ANTIPERIODIC;
        const int sign = trial < 4 ? 1 : -1;
        const double kx = 2 * M_PI * (trial + 1) / NX;
        const double ky = M_PI * (6 * trial + (boundary == ANTIPERIODIC)) / NY;
        const double length = hypot(sin(kx), sin(ky));
        Complex wave[2 * VOLUME];
        for (int n = 0; n < VOLUME; n++) {
            const int y = n / NX;
            wave[n] = cexp(I * (kx * (n % NX) + ky * y));
            wave[VOLUME + n] = sign * CMPLX(sin(kx), -sin(ky)) / length * wave[n];
        }
        fixture_reload(&f, boundary);
        set_from_whole_spinor(f.lattice, f.spinors[0], wave);
        operator_apply(dirac_operator(f.dirac, FORM_D), f.spinors[1], f.spinors[0]);
        vector_add(f.spinors[1], -CMPLX(2.1 - cos(kx) - cos(ky), sign * length), f.spinors[0]);
        CHECK_SMALL(vector_norm(f.spinors[1]), 1e-12);
    }
    fixture_destroy(&f);
}

CU_TestInfo tests[] = {
    TEST(matches_the_stored_product),
    TEST(matches_the_definition_on_any_extents),
    TEST(fusion_equals_separate_passes),
    TEST(plane_waves_have_the_free_eigenvalues),
    CU_TEST_INFO_NULL,
};

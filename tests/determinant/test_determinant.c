// Determinants and inverses of every action, against LAPACK on the dense matrix, the free field's
// closed form, finite differences and the reference data.
#include "base/ranks.h"
#include "determinant/determinant.h"
#include "support/fixtures.h"

#include <hdf5.h>
#include <lapacke.h>

typedef struct {
    Fixture f;
    Dirac *dirac;
    Determinant *determinant;
} Case;

// Takes over the fixture.
static Case smeared_case_of(Fixture f, const FermionAction *action, Boundary boundary, double mass,
                            int steps) {
    const DiracOptions options = {action, boundary, .twist = 0.2, .csw = 1,
                                  .smearing = {steps, 0.25}};
    Case c = {f, .dirac = dirac_create(f.lattice, &options, &unexpected)};
    REQUIRE(c.dirac);
    dirac_load(c.dirac, f.gauge);
    dirac_set_mass(c.dirac, mass);
    c.determinant = determinant_create(c.dirac, true, &unexpected);
    REQUIRE(c.determinant);
    describe_case("%s, %d x %d, m0 = %g, boundary %d, %s", action->name, f.lattice->size[X],
                  f.lattice->size[Y], mass, (int)boundary, isa_name(f.lattice->isa));
    return c;
}

static Case case_of(Fixture f, const FermionAction *action, Boundary boundary, double mass) {
    return smeared_case_of(f, action, boundary, mass, 0);
}

static void case_destroy(Case *c) {
    owner_destroy(c->determinant);
    owner_destroy(c->dirac);
    fixture_destroy(&c->f);
}

static Fixture hot(Comm comm, int nx, int ny, const int *shape, Isa isa) {
    const Fixture f = fixture_on(comm, nx, ny, shape, isa);
    gauge_set_hot(f.gauge, (uint64_t)nx + 100 * (uint64_t)ny);
    return f;
}

// Column-major, with rows and columns ordered [component][y][x].
static Complex *dense_matrix(const Case *c, int n) {
    const Lattice *lattice = c->f.lattice;
    Complex *matrix = test_allocate((size_t)n * (size_t)n, sizeof *matrix);
    Vector *v = vectors_create(dirac_space(c->dirac), DOUBLE, 2, &unexpected);
    REQUIRE(v);
    for (int j = 0; j < n; j++) {
        const int line = j / lattice->size[X];
        spinor_set_ones(lattice, v[0], j % lattice->size[X], line % lattice->size[Y],
                        line / lattice->size[Y]);
        operator_apply(dirac_operator(c->dirac, FORM_D), v[1], v[0]);
        spinor_export(lattice, matrix + (size_t)j * (size_t)n, v[1]);
    }
    free(v);
    return matrix;
}

// Solves for the unit vectors, in place. Sigma_3 turns the columns of D^-1 into those of Q^-1.
static double error_of_solves(const Case *c, Form form, Matrix inverse) {
    const int n = inverse.rows;
    const int nx = c->f.lattice->size[X];
    const Matrix x = {test_allocate((size_t)n * (size_t)n, sizeof(Complex)), n, n, n};
    for (int j = 0; j < n; j++) {
        const bool is_second = c->dirac->action->components == 2 ? j >= n / 2 : (j + j / nx) % 2;
        AT(x, j, j) = is_second ? form_sign(form) : 1;
    }
    determinant_solve(c->determinant, form, 1, x.data, x.data);
    determinant_solve(c->determinant, form, n - 1, x.data + n, x.data + n);
    matrix_add(x, -1, PLAIN, inverse);
    const double error = matrix_norm(x);
    free(x.data);
    return error;
}

static void check_against_lapack(const Case *c) {
    const int *size = c->f.lattice->size;
    const int volume = size[X] * size[Y];
    const int components = c->dirac->action->components;
    const int n = components * volume;
    const Matrix a = {dense_matrix(c, n), n, n, n};
    lapack_int *pivots = test_allocate((size_t)n, sizeof *pivots);
    REQUIRE(LAPACKE_zgetrf(LAPACK_COL_MAJOR, n, n, a.data, n, pivots) == 0);
    Complex log_det = 0;
    for (int i = 0; i < n; i++)
        log_det += clog(pivots[i] == i + 1 ? AT(a, i, i) : -AT(a, i, i));
    REQUIRE(LAPACKE_zgetri(LAPACK_COL_MAJOR, n, a.data, n, pivots) == 0);

    const LogDet alone = determinant_evaluate(c->determinant);
    const LogDet found = determinant_invert(c->determinant);
    const double rounding = 1e-13 * (n + pow(matrix_norm(a), 2));
    CHECK_NEAR(alone.log_modulus, found.log_modulus, rounding);
    CHECK_NEAR(found.log_modulus, creal(log_det), rounding);
    CHECK_SMALL(remainder(found.phase - cimag(log_det), 2 * M_PI), rounding);
    double worst = 0;
    for (int site = 0; site < volume; site++) {
        const SiteInverse *s =
            determinant_site_inverse(c->determinant, site % size[X], site / size[X]);
        for (int i = 0; i < components; i++)
            for (int j = 0; j < components; j++)
                worst += cabs(s->diagonal[i][j] - AT(a, i * volume + site, j * volume + site));
    }
    CHECK_SMALL(worst, rounding);
    for (Form form = 0; form < FORM_COUNT; form++)
        CHECK_SMALL(error_of_solves(c, form, a), rounding);
    free(pivots);
    free(a.data);
}

// These sizes give unequal halves, and both signs in joining them.
static void any_size_and_mass(void) {
    static const int sizes[][2] = {{4, 4}, {4, 6}, {6, 4}, {6, 6}, {10, 6}, {4, 22}, {18, 4}};
    static const double masses[] = {0.3, -0.7, -2, 0.01, -3.5};
    FermionAction with_full_hops = wilson_action;
    with_full_hops.has_rank_one_hops = false;
    int round = 0;
    for (int i = -1; i < 0 || fermion_action_at(i); i++)
        for (int s = 0; s < COUNT_OF(sizes); s++)
            for (Isa isa = 0; isa < ISA_COUNT; isa++, round++) {
                if (!isa_available(isa))
                    continue;
                Case c = case_of(hot(COMM_ALONE, sizes[s][X], sizes[s][Y], NULL, isa),
                                 i < 0 ? &with_full_hops : fermion_action_at(i),
                                 (Boundary)(round % 2), masses[round % COUNT_OF(masses)]);
                check_against_lapack(&c);
                case_destroy(&c);
            }
}

// On the unit field, det D is the product of w^2 + sin^2 k_x + sin^2 k_y over the momenta.
static void check_free_field(int nx, int ny, Boundary boundary, double mass) {
    Case c = case_of(fixture_unit(nx, ny), &wilson_action, boundary, mass);
    double log_det = 0;
    double trace = 0;
    for (int i = 0; i < nx * ny; i++) {
        const int row = i / nx;
        const double kx = 2 * M_PI * (i % nx) / nx;
        const double ky = M_PI * (2 * row + (boundary == ANTIPERIODIC)) / ny;
        const double w = mass + 2 - cos(kx) - cos(ky);
        const double square = w * w + pow(sin(kx), 2) + pow(sin(ky), 2);
        log_det += log(square);
        trace += 2 * w / square;
    }
    const LogDet found = determinant_invert(c.determinant);
    CHECK_NEAR(found.log_modulus, log_det, 1e-12 * (nx * ny + fabs(log_det)));
    CHECK_SMALL(found.phase, 1e-10);
    CHECK_SMALL(cabs(determinant_trace(c.determinant) - trace), 1e-11 * nx * ny);
    case_destroy(&c);
}

static void free_field_on_long_lattices(void) {
    check_free_field(4, 2000, ANTIPERIODIC, 0);
    check_free_field(4, 2000, PERIODIC, -1);
    check_free_field(2000, 6, ANTIPERIODIC, -2);
    check_free_field(2000, 6, PERIODIC, 0.05);
    check_free_field(70, 66, ANTIPERIODIC, -2);
    check_free_field(8, 8, PERIODIC, 1e120);
}

// Shifting a field changes the whole elimination, but not the result.
static void rough_long_fields_can_be_shifted(void) {
    enum { NX = 8, NY = 1000, VOLUME = NX * NY, SHIFT = 37 * NX };
    Case c = case_of(hot(COMM_ALONE, NX, NY, NULL, isa_best()), &wilson_action, PERIODIC, -1.6);
    const LogDet before = determinant_invert(c.determinant);
    const Complex trace = determinant_trace(c.determinant);
    double *angles = whole_angles(c.f.gauge);
    for (int i = 0; i < 2 * VOLUME; i++)
        gauge_row(c.f.gauge, i / VOLUME, (i + SHIFT) % VOLUME / NX)[(i + 3) % NX] = angles[i];
    gauge_update_halo(c.f.gauge, X);
    gauge_update_halo(c.f.gauge, Y);
    dirac_load(c.dirac, c.f.gauge);
    const LogDet after = determinant_invert(c.determinant);
    CHECK_NEAR(after.log_modulus, before.log_modulus, 1e-9);
    CHECK_SMALL(remainder(after.phase - before.phase, 2 * M_PI), 1e-9);
    CHECK_SMALL(sin(after.phase), 1e-9);
    CHECK_SMALL(cabs(determinant_trace(c.determinant) / trace - 1), 1e-8);
    free(angles);
    case_destroy(&c);
}

// With periodic boundaries the free operator has zero modes, in any gauge.
static void check_singular(const FermionAction *action, int nx, int ny, Isa isa, double mass) {
    const Fixture f = fixture_on(COMM_ALONE, nx, ny, NULL, isa);
    double *angles = whole_angles(f.gauge);
    for (int i = 0; i < nx * ny; i++) {
        const int next[2] = {i - i % nx + (i + 1) % nx, (i + nx) % (nx * ny)};
        for (int mu = X; mu <= Y; mu++)
            angles[mu * nx * ny + i] =
                nx == ny ? 0 : noise(1, (uint64_t)next[mu]) - noise(1, (uint64_t)i);
    }
    set_from_whole_angles(f.gauge, angles);
    free(angles);
    Case c = case_of(f, action, PERIODIC, mass);
    CHECK(determinant_evaluate(c.determinant).log_modulus == -INFINITY);
    CHECK(determinant_invert(c.determinant).log_modulus == -INFINITY);
    CHECK(isnan(creal(determinant_trace(c.determinant))));
    // The same modes at a tiny distance from 0 are not lost.
    dirac_set_mass(c.dirac, mass + 1e-11);
    const double near = determinant_invert(c.determinant).log_modulus;
    dirac_set_mass(c.dirac, mass + 1e-10);
    CHECK_NEAR(determinant_evaluate(c.determinant).log_modulus - near,
               (mass == -2 || action->components == 1 ? 4 : 2) * M_LN10, 1e-2);
    case_destroy(&c);
}

static void singular_matrices_are_results(void) {
    static const int sizes[][2] = {{4, 4}, {8, 8}, {6, 10}, {40, 36}};
    for (int s = 0; s < COUNT_OF(sizes); s++)
        for (Isa isa = 0; isa < ISA_COUNT; isa++)
            for (int i = 0; isa_available(isa) && fermion_action_at(i); i++) {
                const FermionAction *action = fermion_action_at(i);
                if (action->has_twist || !determinant_is_affordable(action, sizes[s]))
                    continue;
                check_singular(action, sizes[s][X], sizes[s][Y], isa, 0);
                if (action == &wilson_action)
                    check_singular(action, sizes[s][X], sizes[s][Y], isa, -2);
            }
}

static double log_det_with_angle(const Case *c, double *angles, int link, double change) {
    const double before = angles[link];
    angles[link] += change;
    set_from_whole_angles(c->f.gauge, angles);
    angles[link] = before;
    dirac_load(c->dirac, c->f.gauge);
    return determinant_evaluate(c->determinant).log_modulus;
}

static void check_gradient(int steps) {
    enum { NX = 6, NY = 4, LINKS = 2 * NX * NY };
    const double h = 1e-5;
    for (int i = 0; fermion_action_at(i); i++) {
        Case c = smeared_case_of(hot(COMM_ALONE, NX, NY, NULL, isa_best()), fermion_action_at(i),
                                 ANTIPERIODIC, 0.1, steps);
        double *angles = whole_angles(c.f.gauge);
        double gradient[LINKS];
        determinant_invert(c.determinant);
        determinant_gradient(c.determinant, gradient);
        for (int link = 0; link < LINKS; link++) {
            const double rise =
                log_det_with_angle(&c, angles, link, h) - log_det_with_angle(&c, angles, link, -h);
            CHECK_NEAR(gradient[link], rise / (2 * h), 1e-7);
        }
        free(angles);
        case_destroy(&c);
    }
}

static void gradient_meets_finite_differences(void) {
    check_gradient(0);
    check_gradient(2);
}

static void read_reference(const char *action, const char *name, void *value) {
    const hid_t file = H5Fopen(data_path("fermions_12x8.h5").text, H5F_ACC_RDONLY, H5P_DEFAULT);
    const hid_t attribute = H5Aopen_by_name(file, action, name, H5P_DEFAULT, H5P_DEFAULT);
    const hid_t stored = H5Aget_type(attribute);
    const hid_t type = H5Tget_native_type(stored, H5T_DIR_DEFAULT);
    REQUIRE(H5Aread(attribute, type, value) >= 0);
    H5Tclose(type);
    H5Tclose(stored);
    H5Aclose(attribute);
    H5Fclose(file);
}

static void reference_values_on_any_ranks(void) {
    for (int i = 0; fermion_action_at(i); i++) {
        Case c = case_of(fixture_stored("field_12x8.h5"), fermion_action_at(i), ANTIPERIODIC, 0.1);
        double log_det;
        Complex trace;
        read_reference(fermion_action_name(i), "log_det", &log_det);
        read_reference(fermion_action_name(i), "trace_inverse", &trace);
        CHECK_NEAR(determinant_evaluate(c.determinant).log_modulus, log_det, 1e-11);
        determinant_invert(c.determinant);
        CHECK_SMALL(cabs(determinant_trace(c.determinant) - trace), 1e-11);
        case_destroy(&c);
    }
}

static void check_residual_of_solve(const Case *c) {
    const Lattice *lattice = c->f.lattice;
    Vector *v = vectors_create(dirac_space(c->dirac), DOUBLE, 3, &unexpected);
    Complex *plain = test_allocate(2 * lattice_local_volume(lattice), sizeof *plain);
    REQUIRE(v);
    spinor_set_random(lattice, v[0], (RandomStream){.seed = 1});
    spinor_export(lattice, plain, v[0]);
    determinant_solve(c->determinant, FORM_Q, 1, plain, plain);
    spinor_import(lattice, v[1], plain);
    CHECK_SMALL(operator_residual(dirac_operator(c->dirac, FORM_Q), v[2], v[0], v[1]), 1e-10);
    free(plain);
    free(v);
}

static void check_same_as_alone(const FermionAction *action, int nx, int ny, const int *shape) {
    Case alone = case_of(hot(COMM_ALONE, nx, ny, NULL, isa_best()), action, ANTIPERIODIC, 0.1);
    Case c = case_of(hot(comm_world(), nx, ny, shape, isa_best()), action, ANTIPERIODIC, 0.1);
    const LogDet expected = determinant_invert(alone.determinant);
    LogDet found = determinant_invert(c.determinant);
    const LogDet here = found;
    broadcast(comm_world(), &found, sizeof found);
    CHECK(here.log_modulus == found.log_modulus && here.phase == found.phase);
    CHECK_NEAR(found.log_modulus, expected.log_modulus, 1e-11);
    CHECK_SMALL(remainder(found.phase - expected.phase, 2 * M_PI), 1e-11);
    double *whole = test_allocate(4 * (size_t)nx * (size_t)ny, sizeof *whole);
    double *part = whole + 2 * (size_t)nx * (size_t)ny;
    determinant_gradient(alone.determinant, whole);
    determinant_gradient(c.determinant, part);
    for (int mu = X; mu <= Y; mu++)
        for (int y = 0; y < c.f.lattice->local[Y]; y++)
            for (int x = 0; x < c.f.lattice->local[X]; x++)
                CHECK_NEAR(*part++, whole[global_index(c.f.lattice, mu, x, y)], 1e-11);
    free(whole);
    check_residual_of_solve(&c);
    case_destroy(&c);
    case_destroy(&alone);
}

static void same_on_any_ranks(void) {
    for (int i = 0; fermion_action_at(i); i++)
        for (int shape[2] = {0, 0}; next_grid(10, 6, shape);)
            check_same_as_alone(fermion_action_at(i), 10, 6, shape);
}

static double counted_bytes(int extent, bool with_inverse) {
    DryRun dry_run = {0};
    dry_run_begin(&dry_run);
    Lattice *lattice = lattice_create(comm_imagined(4), (int[]){extent, extent}, (int[]){2, 2},
                                      isa_best(), &unexpected);
    REQUIRE(lattice);
    Dirac *dirac = dirac_create(lattice, &(DiracOptions){.action = &wilson_action}, &unexpected);
    REQUIRE(dirac);
    owner_destroy(determinant_create(dirac, with_inverse, &unexpected));
    owner_destroy(dirac);
    owner_destroy(lattice);
    dry_run_end();
    return dry_run.bytes;
}

static void sensible_sizes_fit_in_a_gigabyte(void) {
    CHECK(determinant_is_affordable(&wilson_action, (int[]){256, 256}));
    CHECK(determinant_is_affordable(&wilson_action, (int[]){16, 4096}));
    CHECK(!determinant_is_affordable(&wilson_action, (int[]){384, 384}));
    CHECK(!determinant_is_affordable(&wilson_action, (int[]){MAX_EXTENT, 4}));
    CHECK(counted_bytes(256, false) > 1024.0 * 1024 * sizeof(Complex)); // the last front alone
    CHECK(counted_bytes(256, true) > 2 * counted_bytes(256, false));
    CHECK(counted_bytes(256, true) < 1e9);
}

CU_TestInfo tests[] = {TEST(any_size_and_mass),
                       TEST(free_field_on_long_lattices),
                       TEST(rough_long_fields_can_be_shifted),
                       TEST(singular_matrices_are_results),
                       TEST(gradient_meets_finite_differences),
                       TEST(reference_values_on_any_ranks),
                       TEST(same_on_any_ranks),
                       TEST(sensible_sizes_fit_in_a_gigabyte),
                       CU_TEST_INFO_NULL};

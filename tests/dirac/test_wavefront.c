// The wavefront against the same recurrence on whole vectors in double precision.
#include "base/ranks.h"
#include "base/threads.h"
#include "linalg/chebyshev_basis.h"
#include "support/fixtures.h"

enum { R, X_BEFORE, X_AFTER, EXPECTED, IMAGE };

// u_0 to u_steps, for free().
static Vector *plain_basis(Operator *q, const ChebyshevBasis *basis) {
    Vector *u = vectors_create(q->space, DOUBLE, basis->steps + 1, &unexpected);
    REQUIRE(u);
    vector_scale(u[0], 1 / basis->r_norm, basis->r);
    for (int j = 0; j < basis->steps; j++) {
        operator_apply(q, u[j + 1], u[j]);
        vector_scale(u[j + 1], 2 / basis->radius, u[j + 1]);
        if (j > 0)
            vector_add(u[j + 1], -1, u[j - 1]);
    }
    return u;
}

static void check_products(const Fixture *f, Wavefront *wavefront, const ChebyshevBasis *basis,
                           const Vector *u, bool with_blocks) {
    Operator *q = dirac_operator(f->dirac, FORM_Q);
    const size_t count = chebyshev_product_count(basis->steps);
    Complex *sums = test_allocate(count, sizeof *sums);
    q->chebyshev->add_products(wavefront, basis, with_blocks, sums);
    space_sum(q->space, sums, count);
    const ChebyshevProducts p = chebyshev_products_at(sums, basis->steps);
    const Vector image = vector_block(f->spinors[IMAGE], 0);
    const double bound = 2e-5;
    for (int j = 0; j < basis->steps; j++) {
        CHECK_SMALL(cabs(AT(p.g, j + 1, j + 1) - vector_dot(u[j + 1], u[j + 1])), bound);
        CHECK_SMALL(cabs(AT(p.g, j, j + 1) - vector_dot(u[j], u[j + 1])), bound);
        operator_apply(q, image, vector_block(u[j], 0));
        for (int i = 0; i <= j && with_blocks; i++) {
            const Vector left = vector_block(u[i], 0);
            CHECK_SMALL(cabs(AT(p.g1, i, j) - vector_dot(left, u[j])), bound);
            CHECK_SMALL(cabs(AT(p.g1, i, j + 1) - vector_dot(left, u[j + 1])), bound);
            CHECK_SMALL(cabs(AT(p.m11, i, j) - vector_dot(left, image)), bound);
        }
    }
    free(sums);
}

static void check_correction(const Fixture *f, Wavefront *wavefront, const ChebyshevBasis *basis,
                             const Vector *u, bool in_place) {
    const Vector *v = f->spinors;
    Complex y[2][MAX_CHEBYSHEV_STEPS + 1];
    set_random(f->lattice, v[X_BEFORE], 2);
    vector_scale(v[EXPECTED], 1, v[X_BEFORE]);
    for (int block = 0; block < 2; block++)
        for (int j = 0; j <= basis->steps; j++) {
            y[block][j] = complex_noise((uint64_t)block, (uint64_t)j);
            vector_add(vector_block(v[EXPECTED], block), basis->r_norm * y[block][j], u[j]);
        }
    const Vector out = v[in_place ? X_BEFORE : X_AFTER];
    dirac_operator(f->dirac, FORM_Q)
        ->chebyshev->correct(wavefront, basis,
                             &(ChebyshevCorrection){out, v[X_BEFORE], {y[0], y[1]}});
    CHECK_SMALL(relative_distance(out, v[EXPECTED]), 3e-6);
}

// Each rank has about `rows` rows, unless the lattice would then be too small for a wavefront.
static void compare(int nx, int rows, int steps, Isa isa) {
    const int ranks = rank_count(comm_world());
    const int ny = (MAXIMUM(rows * ranks, 64 * 64 / nx + 1) + 1) / 2 * 2;
    describe_case("%d x %d, %d steps, %s", nx, ny, steps, isa_name(isa));
    Fixture f = fixture_on(comm_world(), nx, ny, (int[]){1, ranks}, isa);
    Operator *q = dirac_operator(f.dirac, FORM_Q);
    Wavefront *wavefront = q->chebyshev->create(q, steps, &unexpected);
    REQUIRE(wavefront);
    gauge_set_hot(f.gauge, (uint64_t)nx);
    fixture_reload(&f, steps % 2 ? ANTIPERIODIC : PERIODIC);
    dirac_set_mass(f.dirac, 0.3 * noise(1, (uint64_t)nx));
    set_random(f.lattice, f.spinors[R], 1);
    ChebyshevBasis basis = {f.spinors[R], vector_norm(f.spinors[R]), q->chebyshev->radius(q),
                            steps};
    Vector *u = plain_basis(q, &basis);
    check_products(&f, wavefront, &basis, u, false);
    check_products(&f, wavefront, &basis, u, true);
    basis.steps = steps - 1;
    check_correction(&f, wavefront, &basis, u, false);
    basis.steps = steps / 2;
    check_correction(&f, wavefront, &basis, u, true);
    free(u);
    owner_destroy(wavefront);
    fixture_destroy(&f);
}

// Among the widths are all kinds of padding, and lattices that are swept in two and three patches.
static void agrees_with_whole_vectors(void) {
    const int cases[][3] = {{32, 16, 16}, {34, 17, 7}, {38, 35, 1},   {48, 16, 2},   {62, 49, 7},
                            {64, 33, 8},  {72, 18, 3}, {1030, 16, 4}, {1056, 32, 7}, {2080, 16, 5}};
    for (Isa isa = 0; isa < ISA_COUNT; isa++)
        for (int i = 0; i < COUNT_OF(cases) && isa_available(isa); i++)
            compare(cases[i][0], cases[i][1], cases[i][2], isa);
}

static bool is_offered(int nx, int ny, const int shape[2]) {
    Fixture f = fixture_on(comm_world(), nx, ny, shape, isa_best());
    const Operator *q = dirac_operator(f.dirac, FORM_Q);
    Wavefront *wavefront = q->chebyshev->create(q, 7, &unexpected);
    const bool exists = wavefront;
    if (exists)
        owner_destroy(wavefront);
    fixture_destroy(&f);
    return exists;
}

static void declines_where_it_cannot_run(void) {
    const int ranks = rank_count(comm_world());
    CHECK(!is_offered(512, 16 * ranks - 2, (int[]){1, ranks}));
    CHECK(!is_offered(64, 64, (int[]){1, ranks}));
    CHECK_EQUAL(is_offered(64 * ranks, 128, (int[]){ranks, 1}), ranks == 1);
}

// The window holds a few dozen rows, however many the lattice has.
static void a_dry_run_counts_the_window(void) {
    DryRun dry_run = {0};
    dry_run_begin(&dry_run);
    Lattice *lattice =
        lattice_create(COMM_ALONE, (int[]){512, 1 << 20}, NULL, isa_best(), &unexpected);
    REQUIRE(lattice);
    Dirac *dirac =
        dirac_create(lattice, &(DiracOptions){&wilson_action, .boundary = PERIODIC}, &unexpected);
    REQUIRE(dirac);
    const Operator *q = dirac_operator(dirac, FORM_Q);
    const double before = dry_run.bytes;
    Wavefront *wavefront = q->chebyshev->create(q, 7, &unexpected);
    REQUIRE(wavefront);
    const double row_bytes = 512.0 * 4 * sizeof(float);
    const double of_all_threads = row_bytes * threads_count();
    CHECK(dry_run.bytes - before >= 45 * of_all_threads);
    CHECK(dry_run.bytes - before <= (double)field_bytes((size_t)(65 * of_all_threads)));
    owner_destroy(wavefront);
    owner_destroy(dirac);
    owner_destroy(lattice);
    dry_run_end();
}

CU_TestInfo tests[] = {TEST(agrees_with_whole_vectors), TEST(declines_where_it_cannot_run),
                       TEST(a_dry_run_counts_the_window), CU_TEST_INFO_NULL};

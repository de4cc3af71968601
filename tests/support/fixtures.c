#include "support/fixtures.h"

#include "base/ranks.h"
#include "gauge_io/gauge_file.h"
#include "update/heatbath.h"

Fixture fixture_on(Comm comm, int nx, int ny, const int *shape, Isa isa) {
    Fixture fixture = {.lattice = lattice_create(comm, (int[]){nx, ny}, shape, isa, &unexpected)};
    REQUIRE(fixture.lattice);
    fixture.gauge = gauge_create(fixture.lattice, &unexpected);
    fixture.dirac = dirac_create(
        fixture.lattice, &(DiracOptions){&wilson_action, .boundary = PERIODIC}, &unexpected);
    fixture.spinors =
        vectors_create(&fixture.lattice->spinors, DOUBLE, FIXTURE_SPINORS, &unexpected);
    REQUIRE(fixture.gauge && fixture.dirac && fixture.spinors);
    fixture_reload(&fixture, PERIODIC);
    return fixture;
}

Fixture fixture_unit(int nx, int ny) {
    return fixture_on(comm_world(), nx, ny, NULL, isa_best());
}

Fixture fixture_thermal(int nx, int ny) {
    const Fixture fixture = fixture_unit(nx, ny);
    gauge_set_hot(fixture.gauge, 1);
    for (uint32_t sweep = 1; sweep <= 20; sweep++)
        heatbath_sweep(fixture.gauge, 1.5, 1, sweep);
    fixture_reload(&fixture, PERIODIC);
    return fixture;
}

void fixture_load(Fixture *fixture, const char *name, Boundary boundary) {
    GaugeFileInfo info;
    REQUIRE(
        gauge_file_read(data_path(name).text, DEFAULT_AXES, 0, fixture->gauge, &info, &unexpected));
    fixture_reload(fixture, boundary);
    dirac_set_mass(fixture->dirac, -0.1);
}

Fixture fixture_stored(const char *name) {
    GaugeFileInfo info;
    REQUIRE(
        gauge_file_probe(data_path(name).text, (int[]){0, 0}, DEFAULT_AXES, &info, &unexpected));
    Fixture fixture = fixture_unit(info.size[X], info.size[Y]);
    fixture_load(&fixture, name, PERIODIC);
    return fixture;
}

void fixture_reload(const Fixture *fixture, Boundary boundary) {
    dirac_set_boundary(fixture->dirac, boundary);
    dirac_load(fixture->dirac, fixture->gauge);
}

void fixture_destroy(Fixture *fixture) {
    free(fixture->spinors);
    owner_destroy(fixture->dirac);
    owner_destroy(fixture->gauge);
    owner_destroy(fixture->lattice);
}

bool next_grid(int nx, int ny, int shape[2]) {
    const int ranks = rank_count(comm_world());
    while (++shape[X] <= ranks) {
        shape[Y] = ranks / shape[X];
        if (lattice_choose_grid((int[]){nx, ny}, ranks, shape, &(Error){0}))
            return true;
    }
    return false;
}

#define FOR_EACH_LOCAL_ENTRY(lattice, components)                                                  \
    for (int c = 0; c < (components); c++)                                                         \
        for (int y = 0; y < (lattice)->local[Y]; y++)                                              \
            for (int x = 0; x < (lattice)->local[X]; x++)

double *whole_angles(const Gauge *gauge) {
    const Lattice *lattice = gauge->lattice;
    const int count = (int)(2 * lattice_volume(lattice));
    double *whole = test_allocate((size_t)count, sizeof *whole);
    FOR_EACH_LOCAL_ENTRY(lattice, 2) {
        whole[global_index(lattice, c, x, y)] = gauge_row(gauge, c, y)[x];
    }
    sum_over_ranks(lattice->grid.comm, whole, count);
    return whole;
}

Complex *whole_spinor(const Lattice *lattice, Vector spinor) {
    const size_t count = 2 * (size_t)lattice_volume(lattice);
    Complex *whole = test_allocate(count, sizeof *whole);
    FOR_EACH_LOCAL_ENTRY(lattice, spinor_components(lattice, spinor)) {
        const int block =
            spinor_components(lattice, spinor) == 1 ? (int)site_parity(lattice, x, y) : c;
        if (spinor.block[block])
            whole[global_index(lattice, c, x, y)] = spinor_get(lattice, spinor, c, x, y);
    }
    space_sum(&lattice->spinors, whole, count);
    return whole;
}

void set_from_whole_angles(Gauge *gauge, const double *whole) {
    FOR_EACH_LOCAL_ENTRY(gauge->lattice, 2) {
        gauge_row(gauge, c, y)[x] = whole[global_index(gauge->lattice, c, x, y)];
    }
    gauge_update_halo(gauge, X);
    gauge_update_halo(gauge, Y);
}

void set_from_whole_spinor(const Lattice *lattice, Vector spinor, const Complex *whole) {
    FOR_EACH_LOCAL_ENTRY(lattice, spinor_components(lattice, spinor)) {
        spinor_set(lattice, spinor, c, x, y, whole[global_index(lattice, c, x, y)]);
    }
}

void set_random(const Lattice *lattice, Vector spinor, uint32_t number) {
    spinor_set_random(lattice, spinor, (RandomStream){7, RANDOM_SOURCE, number, 0});
}

Complex complex_noise(uint64_t seed, uint64_t index) {
    const UniformPair u = random_uniforms((RandomStream){seed, RANDOM_SOURCE, 0, 0}, index);
    return CMPLX(2 * u.first - 1, 2 * u.second - 1);
}

double noise(uint64_t seed, uint64_t index) {
    return creal(complex_noise(seed, index));
}

double largest_difference(const Complex *a, const Complex *b, size_t count) {
    double largest = 0;
    for (size_t i = 0; i < count && !isnan(largest); i++)
        if (!(cabs(a[i] - b[i]) <= largest))
            largest = cabs(a[i] - b[i]);
    return largest;
}

double relative_distance(Vector a, Vector b) {
    Vector *both = vectors_create(a.space, DOUBLE, 2, &unexpected);
    REQUIRE(both);
    vector_scale(both[0], 1, a);
    vector_scale(both[1], 1, b);
    vector_add(both[0], -1, both[1]);
    const double distance = vector_norm(both[0]) / vector_norm(both[1]);
    free(both);
    return distance;
}

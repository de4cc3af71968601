// Lattices with fields on them, and whole fields in plain arrays to compare with.
#ifndef SCHWINGER_TESTS_FIXTURES_H
#define SCHWINGER_TESTS_FIXTURES_H

#include "dirac/dirac.h"
#include "lattice/spinor.h"
#include "support/harness.h"

enum { FIXTURE_SPINORS = 5 };

typedef struct {
    Lattice *lattice;
    Gauge *gauge;
    Dirac *dirac;
    Vector *spinors; // in double precision
} Fixture;

// The unit field with periodic boundaries. `shape` may be NULL.
Fixture fixture_on(Comm comm, int nx, int ny, const int *shape, Isa isa);
Fixture fixture_unit(int nx, int ny);
// After a few sweeps at beta = 1.5; periodic.
Fixture fixture_thermal(int nx, int ny);
// From a file in the data folder; periodic, with m0 = -0.1.
Fixture fixture_stored(const char *name);
void fixture_load(Fixture *fixture, const char *name, Boundary boundary);
// Loads the fixture's present angles into its operator.
void fixture_reload(const Fixture *fixture, Boundary boundary);
void fixture_destroy(Fixture *fixture);

// Steps `shape`, from {0, 0}, through the grids of all ranks that fit a lattice.
bool next_grid(int nx, int ny, int shape[2]);

// Arrays [2][ny][nx] on every rank, for free(). A block that a view lacks is zero.
double *whole_angles(const Gauge *gauge);
Complex *whole_spinor(const Lattice *lattice, Vector spinor);
void set_from_whole_angles(Gauge *gauge, const double *whole);
void set_from_whole_spinor(const Lattice *lattice, Vector spinor, const Complex *whole);

void set_random(const Lattice *lattice, Vector spinor, uint32_t number);
// A seeded number in (-1, 1).
double noise(uint64_t seed, uint64_t index);
Complex complex_noise(uint64_t seed, uint64_t index);

// The largest difference of entries; NaN if there is one.
double largest_difference(const Complex *a, const Complex *b, size_t count);
// |a - b| / |b|
double relative_distance(Vector a, Vector b);

// A standard normal number.
static inline double gaussian(uint64_t seed, uint64_t index) {
    const Complex u = (complex_noise(seed, index) + CMPLX(1, 1)) / 2;
    return sqrt(-2 * log(creal(u))) * cos(2 * M_PI * cimag(u));
}

#endif

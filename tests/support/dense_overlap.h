// The overlap operator from its definition: the plain Wilson matrix, diagonalised by LAPACK. Each
// rank holds all of it, with rows and columns in the order [spin][y][x].
#ifndef SCHWINGER_TESTS_DENSE_OVERLAP_H
#define SCHWINGER_TESTS_DENSE_OVERLAP_H

#include "support/fixtures.h"

typedef struct {
    Matrix d;        // free() releases its data
    double smallest; // the modulus of the kernel's eigenvalue nearest to 0
    int index;       // -tr sign(K) / 2
} DenseOverlap;

// Collective. With antiperiodic boundaries.
DenseOverlap dense_overlap(const Gauge *gauge, double mass);

// `share` times the field with a constant flux of this total charge, plus seeded noise of this
// size.
void set_flux(Gauge *gauge, int charge, double share, double noise_size);

// Collective. Sets a field near to where the index changes, on which an eigenvalue of the kernel is
// about `size`.
void set_nearly_singular(Gauge *gauge, double size);

#endif

// Stout smearing, the layer between a gauge field and the fermions. A step moves all links at once
// down the slope of sum (1 - cos p). With the curl C of plaquettes.h, it is
//
//   theta' = theta - rho C^T sin(C theta).
//
// Its Jacobian is the symmetric matrix 1 - rho C^T cos(p) C. So the derivatives g of any function
// by the smeared angles become those by the plain ones in steps of the same form, the last first:
//
//   g = g' - rho C^T (cos p  C g').
//
// The eigenvalues of C^T C range from 0 to 8. So with rho above 1/4, each step would amplify the
// roughest mode of a smooth field. All functions but the first are collective, and their results
// are the same bit for bit on any ranks and threads.
#ifndef SCHWINGER_GAUGE_STOUT_H
#define SCHWINGER_GAUGE_STOUT_H

#include "gauge/gauge.h"

#define LARGEST_RHO 0.25
enum { MOST_SMEARING_STEPS = 100 };

// All is zero without smearing.
typedef struct {
    int64_t steps;
    double rho;
} Smearing;

static inline bool smearing_is_valid(Smearing s) {
    return s.steps >= 0 && s.steps <= MOST_SMEARING_STEPS && s.rho >= 0 && s.rho <= LARGEST_RHO;
}

typedef struct Stout Stout;

// Safe in a dry run. Without steps it takes no memory, and the functions below change nothing.
Stout *stout_create(const Lattice *lattice, Smearing smearing, Error *error);

// The result holds until the next call. Its angles are not wrapped.
const Gauge *stout_smear(Stout *stout, const Gauge *gauge);

// Turns the derivatives by the angles that stout_smear last gave into those by the angles that it
// took. They are this rank's part of an array [mu][y][x].
void stout_pull_back(Stout *stout, double *derivative);

#endif

// A U(1) gauge field, as the angles theta_mu(x, y) of its links. They are its whole state.
// All functions are collective.
#ifndef SCHWINGER_GAUGE_GAUGE_H
#define SCHWINGER_GAUGE_GAUGE_H

#include "lattice/halo.h"

// The largest angle that is accepted: a larger double does not give it modulo 2 pi to ten digits.
#define MAX_ANGLE 1e6

typedef struct {
    const Lattice *lattice;
    // [mu][y][x], in a halo one site wide that copies the neighbouring sites, corners included.
    // Every function that changes angles leaves the halo up to date.
    double *angles;
    Halo *halo;
} Gauge;

// The unit field.
Gauge *gauge_create(const Lattice *lattice, Error *error);
void gauge_destroy(Gauge *gauge);
size_t gauge_bytes(const Lattice *lattice);

// theta_mu along local row y. Both y and the index may reach into the halo.
static inline double *gauge_row(const Gauge *gauge, int mu, int y) {
    const ptrdiff_t width = gauge->lattice->local[X] + 2;
    const ptrdiff_t height = gauge->lattice->local[Y] + 2;
    return gauge->angles + (mu * height + y + 1) * width + 1;
}

void gauge_update_halo(Gauge *gauge, int mu);

void gauge_set_unit(Gauge *gauge);
// Independent uniform angles.
void gauge_set_hot(Gauge *gauge, uint64_t seed);

// To and from this rank's part of an array [mu][y][x]. If a value is not finite or exceeds
// MAX_ANGLE, the import fails with a message that names its site, and leaves the field as it was.
void gauge_export(const Gauge *gauge, double *plain);
bool gauge_import(Gauge *gauge, const double *plain, Error *error);

#endif

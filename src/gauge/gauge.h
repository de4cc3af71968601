// A U(1) gauge field, as the angles theta_mu(x, y) of its links. They are its whole state.
// All functions are collective.
#ifndef SCHWINGER_GAUGE_GAUGE_H
#define SCHWINGER_GAUGE_GAUGE_H

#include "lattice/bordered.h"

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
size_t gauge_bytes(const Lattice *lattice);

// theta_mu along local row y. Both y and the index may reach into the halo.
static inline double *gauge_row(const Gauge *gauge, int mu, int y) {
    return gauge->angles + (size_t)mu * bordered_volume(gauge->lattice) +
           bordered_index(gauge->lattice, 0, y);
}

void gauge_update_halo(Gauge *gauge, int mu);

void gauge_set_unit(Gauge *gauge);
// Independent uniform angles.
void gauge_set_hot(Gauge *gauge, uint64_t seed);

// theta += weight * direction, where `direction` is this rank's part of an array [mu][y][x].
void gauge_move(Gauge *gauge, double weight, const double *direction);
// Into (-pi, pi].
void gauge_wrap(Gauge *gauge);
// Not collective. Both are on the same lattice.
void gauge_copy(Gauge *to, const Gauge *from);

// To and from this rank's part of an array [mu][y][x]. If a value is not finite or exceeds
// MAX_ANGLE, the import fails with a message that names its site, and leaves the field as it was.
void gauge_export(const Gauge *gauge, double *plain);
bool gauge_import(Gauge *gauge, const double *plain, Error *error);
// An import that takes any values.
void gauge_set(Gauge *gauge, const double *plain);

#endif

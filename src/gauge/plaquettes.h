// From links to plaquettes and back. The plaquette angles are the curl of the links' angles,
//
//   p = C theta,     p(n) = theta_x(n) + theta_y(n + x) - theta_x(n + y) - theta_y(n).
//
// If a function has the derivatives q by the plaquette angles, it has C^T q by those of the links:
//
//   (C^T q)_x(n) = q(n) - q(n - y),     (C^T q)_y(n) = q(n - x) - q(n).
//
// Values on the plaquettes are kept in a border (lattice/bordered.h), of which the last row and
// column mean nothing. Nothing here is collective, and results are the same bit for bit on any
// ranks and threads.
#ifndef SCHWINGER_GAUGE_PLAQUETTES_H
#define SCHWINGER_GAUGE_PLAQUETTES_H

#include "gauge/gauge.h"

// Collective, and safe in a dry run. It holds `count` arrays, one after the other.
static inline double *plaquette_values_create(void *owner, const Lattice *lattice, size_t count,
                                              Error *error) {
    return owned_field(owner, count * bordered_volume(lattice) * sizeof(double), error);
}

// cos p and sin p. `cosines` may be NULL.
void plaquette_phases(const Gauge *gauge, double *cosines, double *sines);
// q = factors * p, plaquette by plaquette.
void plaquette_products(const Gauge *gauge, const double *factors, double *q);

// This rank's values on the links, as two arrays [y][x] whose rows are `stride` apart.
typedef struct {
    const Lattice *lattice;
    double *in[2];
    ptrdiff_t stride;
} LinkValues;

// Of an array [mu][y][x].
static inline LinkValues link_values_of_array(const Lattice *lattice, double *plain) {
    return (LinkValues){lattice, {plain, plain + lattice_local_volume(lattice)}, lattice->local[X]};
}

// After a change of these, the field's halo needs an update.
static inline LinkValues link_values_of_gauge(Gauge *gauge) {
    return (LinkValues){gauge->lattice,
                        {gauge_row(gauge, X, 0), gauge_row(gauge, Y, 0)},
                        bordered_width(gauge->lattice)};
}

// links += weight C^T q
void plaquettes_add_to_links(LinkValues links, double weight, const double *q);

#endif

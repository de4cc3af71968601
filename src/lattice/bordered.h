// A rank's part of a field as a plain array [y][x], in a border one site wide. The border copies
// the neighbouring sites, corners included.
#ifndef SCHWINGER_LATTICE_BORDERED_H
#define SCHWINGER_LATTICE_BORDERED_H

#include "lattice/halo.h"

// The sites in a row, and in the whole array.
static inline ptrdiff_t bordered_width(const Lattice *lattice) {
    return lattice->local[X] + 2;
}

static inline size_t bordered_volume(const Lattice *lattice) {
    return (size_t)bordered_width(lattice) * (size_t)(lattice->local[Y] + 2);
}

// Both coordinates may reach into the border.
static inline ptrdiff_t bordered_index(const Lattice *lattice, int x, int y) {
    return (y + 1) * bordered_width(lattice) + x + 1;
}

// Collective, and safe in a dry run. For an array with so many doubles on each site.
Halo *bordered_halo_create(const Lattice *lattice, int per_site, Error *error);

// Collective. Brings the border up to date.
void bordered_update(const Lattice *lattice, Halo *halo, double *array, int per_site);

// Not collective. Copies a half spinor of that parity, in any layout and precision, to its sites
// in an array that has `per_site` complex numbers on each. Its spins, of which the second may be
// absent, go to the first of those.
void bordered_take_half_spinor(const Lattice *lattice, Complex *array, int per_site, Vector half,
                               Parity parity);

#endif

// Exact methods work on the whole lattice on the first rank. This moves their data there and back.
#ifndef SCHWINGER_DETERMINANT_WHOLE_LATTICE_H
#define SCHWINGER_DETERMINANT_WHOLE_LATTICE_H

#include "lattice/lattice.h"

typedef enum { GATHER, SCATTER } Movement;

static inline int ranks_of(const Lattice *lattice) {
    return lattice->grid.shape[X] * lattice->grid.shape[Y];
}

// Collective. GATHER copies each rank's array [y][x] into that of the whole lattice on the first
// rank, and SCATTER copies the other way.
void move_sites(const Lattice *lattice, Movement movement, void *whole, void *local,
                size_t site_bytes);

#endif

// Exact methods work on the whole lattice on the first rank. This moves their data there and back.
#ifndef SCHWINGER_DETERMINANT_WHOLE_LATTICE_H
#define SCHWINGER_DETERMINANT_WHOLE_LATTICE_H

#include "lattice/lattice.h"

typedef enum { GATHER, SCATTER } Movement;

// An item for each site, as [y][x].
typedef struct {
    const Lattice *lattice;
    size_t site_bytes;
    void *own;   // on this rank's sites
    void *whole; // on the first rank only; it is `own` if there are no others
} SiteArray;

// Collective, and safe in a dry run.
bool site_array_start(SiteArray *array, void *owner, const Lattice *lattice, size_t site_bytes,
                      Error *error);

// Collective. GATHER copies each rank's own items into the whole, and SCATTER copies the other way.
void site_array_move(const SiteArray *array, Movement movement);

#endif

// The links exp(i theta) of a gauge field as the stencils read them, in both precisions. They know
// no mass, so any number of operators can share them.
//
// Block mu of a Vector holds U_mu, laid out like one spin of a spinor. A backward hop from the edge
// of a rank's rectangle needs a link of the neighbouring rank. So U_y starts one row early, and U_x
// is followed by its column at x = -1.
#ifndef SCHWINGER_DIRAC_LINKS_H
#define SCHWINGER_DIRAC_LINKS_H

#include "gauge/gauge.h"
#include "lattice/halo.h"

// For fermions, in y.
typedef enum { ANTIPERIODIC, PERIODIC } Boundary;

typedef struct {
    const Lattice *lattice;
    Boundary boundary;
    int64_t version; // counts the loads, so that what was derived from older links can tell
    Space space;
    Vector *u[PRECISION_COUNT];
    // If the lattice has sub-blocks: the links of the even and of the odd sites, in that layout.
    Vector *u_in_sub_blocks[PRECISION_COUNT];
    Halo *halo; // workspace for a stencil, with room for the faces of a spinor
} Links;

// Collective, and safe in a dry run.
Links *links_create(const Lattice *lattice, Boundary boundary, Error *error);

// Not collective.
void links_load(Links *links, const Gauge *gauge);

// The entries in a column of this rank's rectangle, padded to whole chunks.
static inline size_t column_length(const Lattice *lattice) {
    return round_up((size_t)lattice->local[Y], CHUNK);
}

static inline size_t link_half_row(const Lattice *lattice, int mu, int y, Parity parity) {
    return (2 * (size_t)(y + mu) + parity) * lattice->half_row;
}

static inline size_t link_left_of_row(const Lattice *lattice, int y) {
    return lattice->spinors.length[0] + (size_t)y;
}

#endif

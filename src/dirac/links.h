// The links exp(i theta) as the stencil reads them: block mu of a Vector holds U_mu, laid out as a
// spin of a spinor. The backward hops of a rectangle's edge need its neighbours' links, so U_y
// starts one row early, and U_x is followed by its column at x = -1.
#ifndef SCHWINGER_DIRAC_LINKS_H
#define SCHWINGER_DIRAC_LINKS_H

#include "dirac/hopping.h"

Space links_space(const Lattice *lattice);

// Fills a double-precision vector of that space. Not collective.
void links_from_angles(Vector links, const Gauge *gauge, Boundary boundary);

static inline size_t link_half_row(const Lattice *lattice, int mu, int y, Parity parity) {
    return (2 * (size_t)(y + mu) + parity) * lattice->half_row;
}

static inline size_t link_left_of_row(const Lattice *lattice, int y) {
    return lattice->spinors.length[0] + (size_t)y;
}

#endif

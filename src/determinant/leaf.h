// A leaf is a smallest rectangle of the dissection (region.h). These functions translate between
// the entries of D on its sites and its front. Their arrays cover the whole lattice, as [y][x].
//
// Each site is a corner of its leaf, so it sends unknowns out in x and in y, and these determine
// its psi. Wilson's hops carry w_mu = psi_0 + beta_mu psi_1, where beta_x and beta_y are a quarter
// turn apart on the unit circle. A hop of full rank carries psi itself. So a leaf needs no
// elimination. Its equations are the rows of D with psi written in the w, and for hops of full rank
// also w_y = w_x.
#ifndef SCHWINGER_DETERMINANT_LEAF_H
#define SCHWINGER_DETERMINANT_LEAF_H

#include "determinant/region.h"
#include "determinant/stencil.h"
#include "determinant/values.h"

// A site's psi_i is the sum over j of of[i][j] w_j.
typedef struct {
    Complex of[2][2];
} SiteBasis;

// Where a site's w_j lies: on which side of the leaf, and how far from that side's first column.
typedef struct {
    int side, offset;
} Crossing;

// `site` is given within the leaf.
static inline Crossing outgoing_of(const SystemShape *system, const int site[2], int mu, int j) {
    return (Crossing){2 * mu + site[mu], 2 * (system->rank * site[1 - mu] + j) + site[mu]};
}

static inline Crossing basis_unknown(const SystemShape *system, const int site[2], int j) {
    return j < system->rank ? outgoing_of(system, site, X, j) : outgoing_of(system, site, Y, 0);
}

// Writes the leaf's equations into its front, which must be zero, and sets its sites in `bases`.
// Returns the factor by which this change of unknowns multiplies the determinant.
Complex leaf_set_rows(const Region *leaf, const Stencil *stencils, SiteBasis *bases);
// Sets the leaf's sites in `inverse`. The front must hold the derivatives of log det by its
// entries.
void leaf_read_inverse(const Region *leaf, const Stencil *stencils, const SiteBasis *bases,
                       SiteInverse *inverse);

#endif

// A leaf is a smallest rectangle of the dissection (region.h). These functions translate between
// the entries of D on its sites and its front. Their arrays cover the whole lattice, as [y][x].
#ifndef SCHWINGER_DETERMINANT_LEAF_H
#define SCHWINGER_DETERMINANT_LEAF_H

#include "determinant/region.h"
#include "determinant/stencil.h"
#include "determinant/values.h"

// Writes the leaf's equations into its front, which must be zero.
void leaf_set_rows(const Region *leaf, const Stencil *stencils);
// Sets the leaf's sites in `inverse`. The front must hold the derivatives of log det by its
// entries.
void leaf_read_inverse(const Region *leaf, const Stencil *stencils, SiteInverse *inverse);

#endif

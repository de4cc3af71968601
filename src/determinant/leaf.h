// Between the sites of a leaf (region.h) and its front. The arrays cover the whole lattice.
#ifndef SCHWINGER_DETERMINANT_LEAF_H
#define SCHWINGER_DETERMINANT_LEAF_H

#include "determinant/region.h"
#include "determinant/stencil.h"
#include "determinant/values.h"

// Writes the leaf's equations into its front, which must be zero.
void leaf_set_rows(const Region *leaf, const Stencil *stencils);
// From a front that holds the derivatives of log det by its entries.
void leaf_read_inverse(const Region *leaf, const Stencil *stencils, SiteInverse *inverse);

#endif

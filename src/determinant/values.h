// What the elimination of D gives.
#ifndef SCHWINGER_DETERMINANT_VALUES_H
#define SCHWINGER_DETERMINANT_VALUES_H

#include "dirac/action.h"

// det D = exp(log_modulus + i phase), with the phase in (-pi, pi]. It is the same on all ranks. If
// D is singular, also if only to rounding, log_modulus is -infinity and the phase is 0. Both are
// NaN on a field where the overlap operator is not defined.
typedef struct {
    double log_modulus, phase;
} LogDet;

// What D^-1 gives at a site n.
typedef struct {
    Complex diagonal[2][2]; // D^-1(n, n), as [row][column]; zero beyond the action's components
    // tr D(n, m) D^-1(m, n) for each neighbour m, at 2 * direction + side.
    Complex hops[OWN_SITE];
} SiteInverse;

// The time slices y = first, first + 1 and so on, round the lattice. There may be none.
typedef struct {
    int first, count;
} SliceRange;

// Whether they include the `extent` slices from y on.
static inline bool slices_cover(SliceRange slices, int y, int extent, int ny) {
    return (y < slices.first ? y + ny : y) - slices.first + extent <= slices.count;
}

// Right-hand sides on the whole lattice, which a solve replaces by the solutions.
enum { NARROWEST_COLUMNS = 4, WIDEST_COLUMNS = 24 };
typedef struct {
    Complex *entries;    // as [y][x][component][column]
    int width;           // a multiple of NARROWEST_COLUMNS
    SliceRange empty;    // where the right-hand sides count as zero, whatever the entries are
    SliceRange unwanted; // where the solutions may be left out
} Columns;

// Measured times, in units of one application of Wilson's Schur complement within BiCGStab. A solve
// takes one pass through the factors for up to WIDEST_COLUMNS columns, and more for each of these.
typedef struct {
    double factorise, pass, column;
} DirectCosts;

#endif

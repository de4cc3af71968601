// The rectangles into which dissection.h cuts the lattice, and where their unknowns lie in their
// fronts.
#ifndef SCHWINGER_DETERMINANT_REGION_H
#define SCHWINGER_DETERMINANT_REGION_H

#include "determinant/front_kernels.h"
#include "lattice/directions.h"

// Extents are even, and so are those of their halves. All sizes of fronts are then whole panels.
enum { LEAF_EXTENT = 2 };
enum { SIDES = 4 }; // of a rectangle, numbered 2 * direction + side

typedef struct {
    int size[2];    // of the lattice
    int components; // the unknowns of a site
    int rank;       // the unknowns of a hop
} SystemShape;

static inline bool has_full_hops(const SystemShape *system) {
    return system->rank == system->components;
}

// A front's columns are the unknowns that it eliminates, and then those that cross each side. Along
// a side, each unknown that is carried backward is followed by one that is carried forward.
typedef struct {
    const SystemShape *system;
    int origin[2], extent[2];
    int cut;             // the direction that is halved, or -1 for a leaf
    int outgoing[SIDES]; // unknowns; none where the rectangle reaches round the lattice
    int start[SIDES];    // the first column of each side
    Front front;
} Region;

// The front of a half lies behind that of the region that was halved. Until the whole lattice's
// front is given its entries, the fronts only have their sizes.
Region whole_region(const SystemShape *system);
Region half_of(const Region *r, Side half);

static inline bool is_leaf(const Region *r) {
    return r->cut < 0;
}

// The place in the whole lattice, as [y][x], of a site that is given within the region.
static inline size_t place_of_site(const Region *r, int x, int y) {
    return (size_t)(r->origin[Y] + y) * (size_t)r->system->size[X] + (size_t)(r->origin[X] + x);
}

// The room that r's front takes, in complex numbers.
static inline size_t front_size(const Region *r) {
    return (size_t)r->front.rows * (size_t)r->front.stride;
}

// The column of r's front at which the side s of one of its halves starts.
int column_of_side(const Region *r, const Region *part, Side half, int s);

// Copies the Schur complement in a half's front to its rows in r's front, which are otherwise zero,
// or the other way.
typedef enum { INTO_WHOLE, INTO_HALF } Copy;
void copy_half(const Region *r, const Region *part, Side half, Copy copy);

// Whether the order of r's columns changes the sign of the determinant.
bool is_joining_odd(const Region *r);

#endif

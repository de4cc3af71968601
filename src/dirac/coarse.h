// A coarse lattice and its operator, in single precision. Each site has MODES numbers of either
// spin, so this is again a 2 x 2 block operator, and it couples nearest neighbours only.
#ifndef SCHWINGER_DIRAC_COARSE_H
#define SCHWINGER_DIRAC_COARSE_H

#include "lattice/halo.h"
#include "linalg/operator.h"

// Both spins of a site fill one chunk, so a column of a site's matrix is one.
enum { MODES = CHUNK / 2 };

// A site's matrices: one for each neighbour, at 2 * direction + side, and one for itself.
enum { OWN_SITE = 4, COUPLINGS };

// Applying the operator takes as long as reading its matrices, so an entry has 16 bits for each
// part. They hold the operator at m0 = -2, which is the hopping term and has a norm of at most 2.
typedef uint32_t PackedEntry; // the real part above the imaginary one, in two's complement
#define PACKED_MASS (-2.0)
#define PACKED_UNITS 15000.0F

typedef struct {
    const RankGrid *grid;
    int sites[2];      // on this rank
    size_t row_length; // blocks are [y][x][mode], with rows padded to whole chunks
    Space space;
    Operator a;
    PackedEntry *matrices; // [y][x][coupling][column][row], counting through spins and modes
    const double *mass;
    Halo *halo;
} Coarse;

// Sets the geometry, but for the space's dimension. Not collective.
void coarse_outline(Coarse *coarse, const Lattice *lattice, const int sites[2]);
size_t coarse_bytes(const Coarse *coarse);
// Collective. Completes an outline; release it whether or not this succeeds.
bool coarse_allocate(Coarse *coarse, const double *mass, Error *error);
void coarse_release(Coarse *coarse);

static inline size_t coarse_index(const Coarse *coarse, int x, int y) {
    return (size_t)y * coarse->row_length + (size_t)x * MODES;
}

static inline PackedEntry *coarse_column(const Coarse *coarse, int x, int y, int coupling,
                                         int column) {
    const size_t site = (size_t)y * (size_t)coarse->sites[X] + (size_t)x;
    return coarse->matrices +
           ((site * COUPLINGS + (size_t)coupling) * CHUNK + (size_t)column) * CHUNK;
}

// Sets one column of one coupling on all sites. The site's own comes first and as the sum of all
// five; the others are then taken from it.
void coarse_set_column(const Coarse *coarse, int coupling, int column, Vector values);

// The real parts of a site's modes. The imaginary ones are CHUNK further on.
static inline float *modes_at(Vector v, int spin, size_t index) {
    return (float *)v.block[spin] + chunk_offset(index);
}

#endif

// A coarse lattice and its operator, in single precision. Each site has MODES numbers of either
// spin, so this is again a 2 x 2 block operator, and it couples nearest neighbours only.
#ifndef SCHWINGER_DIRAC_COARSE_H
#define SCHWINGER_DIRAC_COARSE_H

#include "dirac/dirac.h"

// The two spins of a site together fill one chunk, and so does each column of a site's matrices.
enum { MODES = CHUNK / 2 };

// A site's matrices: one for each neighbour, at 2 * direction + side, and one for itself.
enum { OWN_SITE = 4, COUPLINGS };

// Applying the operator takes as long as reading its matrices, so an entry has 16 bits for each
// part. They hold the operator at the action's centre_mass, where its norm is at most 2.
typedef uint32_t PackedEntry; // the real part above the imaginary one, in two's complement
#define PACKED_UNITS 15000.0F // the integer that stands for 1

typedef struct {
    const Dirac *dirac;
    const RankGrid *grid;
    int sites[2];      // on this rank
    size_t row_length; // blocks are [y][x][mode], with rows padded to whole chunks
    Space space;
    Operator a;            // at the present mass of `dirac`
    Operator centred;      // at the action's centre_mass
    PackedEntry *matrices; // [y][x][coupling][column][row], counting through spins and modes
    Halo *halo;
} Coarse;

// Collective, and safe in a dry run. This rank has `sites` of the level's `volume` sites. The
// Coarse must not move. Release it whether or not this succeeds.
bool coarse_start(Coarse *coarse, const Dirac *dirac, const int sites[2], int64_t volume,
                  Error *error);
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

// Sets one column of one coupling on all sites. Set OWN_SITE first, to the sum of all five
// couplings. Setting each of the other four then subtracts it from that sum.
void coarse_set_column(const Coarse *coarse, int coupling, int column, Vector values);

// The real parts of a site's modes. The imaginary ones are CHUNK further on.
static inline float *modes_at(Vector v, int spin, size_t index) {
    return (float *)v.block[spin] + chunk_offset(index);
}

#endif

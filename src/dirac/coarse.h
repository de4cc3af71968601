// A coarse lattice and its operator, in single precision. Each site has COARSE_MODES numbers of
// either spin, and the operator couples nearest neighbours only. It takes whole vectors, not single
// blocks.
#ifndef SCHWINGER_DIRAC_COARSE_H
#define SCHWINGER_DIRAC_COARSE_H

#include "dirac/dirac.h"

// The two spins of a site together fill one chunk, and so does each column of a site's matrices.
enum { COARSE_MODES = CHUNK / 2, MATRIX_ENTRIES = CHUNK * CHUNK };

// Applying a matrix takes as long as reading it, so an entry has 16 bits for each part. They hold
// numbers up to 2, which bounds the operator's norm at the action's centre_mass.
typedef int32_t PackedEntry;  // 2^16 times the real part, plus the imaginary part
#define PACKED_UNITS 15000.0F // the integer that stands for 1

typedef struct {
    const Dirac *dirac;
    const RankGrid *grid;
    int sites[2];      // on this rank
    size_t row_length; // blocks are [y][x][mode], with rows padded to whole chunks
    Space space;
    Operator a; // at the present mass of `dirac`
    // At centre_mass, as [y][x][coupling][column][row], counting through spins and modes.
    PackedEntry *matrices;
    // For Gauss-Seidel: each site's (inverted_at + own matrix)^-1, as a factor times a matrix.
    PackedEntry *inverses;
    float *inverse_factors;
    double inverted_at; // NaN if there are no inverses; whoever changes the matrices sets that
    Halo *halo;
} Coarse;

// Collective, and safe in a dry run. This rank has `sites` of the level's `volume` sites. The
// Coarse must not move.
bool coarse_start(Coarse *coarse, void *owner, const Dirac *dirac, const int sites[2],
                  int64_t volume, Error *error);

// Collective. Improves x by sweeps of red-black Gauss-Seidel, which solves each site's own
// equations in turn. The operator is the one whose spectrum is centred on `centre`.
void coarse_sweep(Coarse *coarse, double centre, Vector x, Vector b, int sweeps);
// The same at the present mass.
Relaxation coarse_relaxation(Coarse *coarse);

static inline size_t coarse_index(const Coarse *coarse, int x, int y) {
    return (size_t)y * coarse->row_length + (size_t)x * COARSE_MODES;
}

static inline size_t coarse_site(const Coarse *coarse, int x, int y) {
    return (size_t)y * (size_t)coarse->sites[X] + (size_t)x;
}

static inline PackedEntry *coarse_matrix(const Coarse *coarse, int x, int y, int coupling) {
    return coarse->matrices +
           (coarse_site(coarse, x, y) * COUPLINGS + (size_t)coupling) * MATRIX_ENTRIES;
}

// The real parts of a site's modes. The imaginary ones are CHUNK further on.
static inline float *modes_at(Vector v, int spin, size_t index) {
    return (float *)v.block[spin] + chunk_offset(index);
}

#endif

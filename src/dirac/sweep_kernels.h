// The SIMD code behind sweeps.h.
#ifndef SCHWINGER_DIRAC_SWEEP_KERNELS_H
#define SCHWINGER_DIRAC_SWEEP_KERNELS_H

#include "dirac/hopping.h"

// Stage 0 reads `in`, and the last one writes `out`. In between, odd stages hop onto the odd sites
// and even stages onto the even ones.
typedef struct {
    const Lattice *lattice;
    char *rows; // row 0 of the kernels' own copy of all fields; rows -1 and local[Y] exist too
    size_t row_bytes;
    OwnBlock own;
    Vector out, in;
    const double *weights;
    int last_stage;
} SweepPass;

// All but read_links work on any rows of this rank, and on several threads at once.
typedef struct {
    size_t (*row_bytes)(const Lattice *lattice);
    void (*read_links)(const SweepPass *pass, Vector links);
    void (*run_stage)(const SweepPass *pass, int stage, int first_row, int end_row);
    // A face is both spins of a half row, in chunks. These make this rank's face on that side, and
    // take in the neighbour's.
    void (*pack_face)(const SweepPass *pass, Parity parity, Side side, float *face);
    void (*unpack_face)(const SweepPass *pass, Parity parity, Side side, const float *face);
} SweepKernels;

DECLARE_KERNELS(SweepKernels, sweep_kernels_single);

#endif

// The SIMD loops of the coarse operators and of the transfers between levels.
#ifndef SCHWINGER_DIRAC_COARSE_KERNELS_H
#define SCHWINGER_DIRAC_COARSE_KERNELS_H

#include "dirac/aggregates.h"

typedef struct {
    const Coarse *coarse;
    Vector out, in;
    Vector ghost[2][2]; // [direction][side]; without blocks where the rank is its own neighbour
    float shift;
} CoarseJob;

// One spin of a row of aggregates. On the finer level it covers a few contiguous lines of entries:
// half rows of the lattice, or rows of a coarse level. An aggregate has the same range of entries
// in each line.
typedef struct {
    int line_count;
    float *lines[2 * WIDEST_AGGREGATE];
    size_t mode_lines[2 * WIDEST_AGGREGATE]; // the same lines in the modes, in reals
    size_t line_length;
    const float *modes[MODES];
    int first_mode, end_mode;
    float *coarse_row;
    int aggregate_count;
    const int *begins, *ends; // of each aggregate's entries in a line
} Band;

typedef struct {
    void (*apply)(const CoarseJob *job, int first_row, int end_row);
    // Adds modes^H lines to the coarse row.
    void (*restrict_band)(const Band *band);
    // lines = modes * coarse row, added to them if `keep`. The lines may be those of a mode.
    void (*prolong_band)(const Band *band, bool keep);
} CoarseKernels;

DECLARE_KERNELS(CoarseKernels, coarse_kernels_single);

static inline const CoarseKernels *coarse_kernels_for(Vector v) {
    static const CoarseKernels *const table[ISA_COUNT] = KERNEL_TABLE(coarse_kernels_single);
    return table[v.space->isa];
}

#endif

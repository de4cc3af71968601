// The SIMD code behind wavefront.h.
#ifndef SCHWINGER_DIRAC_WAVEFRONT_KERNELS_H
#define SCHWINGER_DIRAC_WAVEFRONT_KERNELS_H

#include "lattice/lattice.h"
#include "linalg/chebyshev_basis.h"

// The rows of a field with two blocks, each laid out like one spin of a spinor.
typedef struct {
    const char *own[2];       // [block]: row 0
    const char *beyond[2][2]; // [side][block]: the end of row -1, and the start of row local[Y]
    ptrdiff_t row_bytes;
} Rows;

typedef struct {
    const Lattice *lattice;
    const ChebyshevBasis *basis;
    double diagonal; // m0 + 2
    Rows r, links;   // in double and in single precision
    // A sweep either applies this correction, or takes inner products if it is NULL.
    const ChebyshevCorrection *correction;
    bool with_blocks;
} Sweep;

// The rows [first_row, end_row), and of their half rows the entries [first, end): whole chunks.
// It is computed together with `margin` more entries on either side.
typedef struct {
    int first_row, end_row;
    size_t first, end, margin;
} Patch;

typedef struct {
    // For half rows of so many entries, margins included.
    size_t (*window_bytes)(size_t entries, int steps);
    void (*sweep)(const Sweep *sweep, Patch patch, void *window, Complex *products);
} WavefrontKernels;

DECLARE_KERNELS(WavefrontKernels, wavefront_kernels_single);

#endif

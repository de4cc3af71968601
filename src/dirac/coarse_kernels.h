// The SIMD loops of the coarse operators. Each works on the rows [first_row, end_row).
#ifndef SCHWINGER_DIRAC_COARSE_KERNELS_H
#define SCHWINGER_DIRAC_COARSE_KERNELS_H

#include "dirac/coarse.h"

typedef struct {
    const Coarse *coarse;
    Vector out, in, b;
    Vector ghost[2][2]; // [direction][side]; without blocks where `in` itself wraps around
    float centre;
    Parity colour;
} CoarseJob;

typedef void CoarseKernel(const CoarseJob *job, int first_row, int end_row);

typedef struct {
    CoarseKernel *apply;  // out = (centre + matrices) in
    CoarseKernel *invert; // sets the inverses for this centre
    CoarseKernel *relax;  // out = inverse (b - neighbours' matrices * in), on sites of one colour
} CoarseKernels;

DECLARE_KERNELS(CoarseKernels, coarse_kernels_single);

#endif

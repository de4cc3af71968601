// The inner loops of array_dirac.h.
#ifndef SCHWINGER_DIRAC_ARRAY_KERNELS_H
#define SCHWINGER_DIRAC_ARRAY_KERNELS_H

#include "dirac/array_dirac.h"

typedef struct {
    // Sets exp(i theta) for a multiple of 8 angles. False if one is NaN or exceeds MAX_ANGLE.
    bool (*set_links)(Complex *links, const double *angles, size_t count);
    void (*apply)(ArrayDirac d, Complex *out, const Complex *in);
} ArrayKernels;

DECLARE_KERNELS(ArrayKernels, array_kernels_double);

#endif

// The SIMD stencil behind hopping_apply for half spinors in sub-blocks (lattice/sub_blocks.h).
#ifndef SCHWINGER_DIRAC_SUB_BLOCK_KERNELS_H
#define SCHWINGER_DIRAC_SUB_BLOCK_KERNELS_H

#include "dirac/hopping.h"

typedef struct {
    // On the chunks [begin, end) of the target parity. Adds to the products.
    void (*hop)(const Links *links, const Hop *hop, size_t begin, size_t end, Products *products);
} SubBlockKernels;

DECLARE_KERNELS(SubBlockKernels, sub_block_kernels_single);
DECLARE_KERNELS(SubBlockKernels, sub_block_kernels_double);

#endif

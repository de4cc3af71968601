// Reads as many bytes as the stencil must, and writes as many: out = in + links.
#ifndef SCHWINGER_BENCH_STREAM_KERNELS_H
#define SCHWINGER_BENCH_STREAM_KERNELS_H

#include "linalg/vector.h"

typedef struct {
    void (*add)(Vector out, Vector in, Vector links, bool bypasses_cache);
} StreamKernels;

DECLARE_KERNELS(StreamKernels, stream_kernels_double);

#endif

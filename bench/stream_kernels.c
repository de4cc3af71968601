#include "stream_kernels.h"

#include "base/simd.h"

static void add(Vector out, Vector in, Vector links, bool bypasses_cache) {
    for (size_t i = 0; i < out.space->length[0]; i += LANES)
        for (int block = 0; block < 2; block++) {
            const size_t at = chunk_offset(i);
            const Complexes sum = plus(load((const real *)in.block[block] + at),
                                       load((const real *)links.block[block] + at));
            if (bypasses_cache)
                store_past_cache((real *)out.block[block] + at, sum);
            else
                store((real *)out.block[block] + at, sum);
        }
    finish_stores_past_cache();
}

const StreamKernels KERNEL_NAME(stream_kernels) = {add};

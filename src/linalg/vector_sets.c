#include "linalg/vector_sets.h"

#include "base/threads.h"
#include "linalg/vector_sets_kernels.h"

enum { TILE = 256, CHUNKS_FOR_A_THREAD = 32 };

static void run_tiles(const void *context, size_t first_chunk, size_t end_chunk, double *sums) {
    static const VectorSetKernels *const table[] = KERNEL_TABLE(vector_sets_kernels_double);
    SetProduct product = *(const SetProduct *)context;
    const Space *space = product.in->space;
    const VectorSetKernels *kernels = table[space->isa];
    if (product.is_gram)
        product.c.data = (Complex *)sums;
    for (int block = 0; block < 2; block++) {
        const size_t end = MINIMUM(end_chunk * CHUNK, space->length[block]);
        for (size_t at = first_chunk * CHUNK; product.in->block[block] && at < end; at += TILE)
            (product.is_gram ? kernels->add_gram : kernels->multiply)(
                &product, (Tile){block, at, MINIMUM(TILE, end - at)});
    }
}

static void run(SetProduct product, size_t sum_count, Complex *sums) {
    const size_t *length = product.in->space->length;
    threads_run(run_tiles, &product, MAXIMUM(length[0], length[1]) / CHUNK, CHUNKS_FOR_A_THREAD,
                2 * sum_count, (double *)sums);
}

void vectors_gram(Matrix product, const Vector *left, const Vector *right) {
    const size_t span =
        (size_t)(product.columns - 1) * (size_t)product.stride + (size_t)product.rows;
    run((SetProduct){right, left, product, .is_gram = true}, span, product.data);
    space_sum(left->space, product.data, span);
}

void vectors_set_product(const Vector *out, const Vector *in, Matrix c) {
    run((SetProduct){out, in, c, .weight = 1}, 0, NULL);
}

void vectors_add_product(const Vector *out, double weight, const Vector *in, Matrix c) {
    run((SetProduct){out, in, c, weight, .accumulates = true}, 0, NULL);
}

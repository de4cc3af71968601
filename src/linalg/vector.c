#include "linalg/vector.h"

#include "base/checksum.h"
#include "base/memory.h"
#include "base/ranks.h"
#include "base/threads.h"
#include "linalg/vector_kernels.h"

#include <math.h>
#include <string.h>

enum {
    TILE = 512,          // entries; a few tiles of this length fit the first-level cache
    GRAM_TILE = 1024,    // long enough to pay for summing the lanes
    THREAD_GRAIN = 2048, // entries below which another thread costs more than it saves
    // Between blocks, so that equal indices of different vectors use different cache sets.
    SKEW_BYTES = 5 * CACHE_LINE,
};

static const VectorKernels *kernels_for(Vector v) {
    static const VectorKernels *const table[PRECISION_COUNT][ISA_COUNT] = {
        KERNEL_TABLE(vector_kernels_single), KERNEL_TABLE(vector_kernels_double)};
    return table[v.precision][v.space->isa];
}

typedef void TileTask(const void *context, Tile tile, double *sums);

typedef struct {
    TileTask *task;
    const void *context;
    Vector shape;
    size_t tile_length;
} TileLoop;

// A thread takes the same share of both blocks, which is also the share that a stencil gives it.
static void run_tiles(const void *context, size_t first_chunk, size_t end_chunk, double *sums) {
    const TileLoop *loop = context;
    for (int block = 0; block < 2; block++) {
        if (!loop->shape.block[block])
            continue;
        const size_t end = MINIMUM(end_chunk * CHUNK, loop->shape.space->length[block]);
        for (size_t begin = first_chunk * CHUNK; begin < end; begin += loop->tile_length)
            loop->task(loop->context, (Tile){block, begin, MINIMUM(loop->tile_length, end - begin)},
                       sums);
    }
}

static void for_each_tile(Vector shape, size_t tile_length, TileTask *task, const void *context,
                          size_t sum_count, double *sums) {
    const size_t *length = shape.space->length;
    const TileLoop loop = {task, context, shape, tile_length};
    threads_run(run_tiles, &loop, MAXIMUM(length[0], length[1]) / CHUNK, THREAD_GRAIN / CHUNK,
                sum_count, sums);
}

static size_t block_bytes(const Space *space, Precision precision, int block) {
    return 2 * space->length[block] * real_size(precision) + SKEW_BYTES;
}

size_t vector_bytes(const Space *space, Precision precision) {
    return block_bytes(space, precision, 0) + block_bytes(space, precision, 1);
}

static Vector *create_blocks(const Space *space, Precision precision, int count, int blocks,
                             Error *error) {
    const size_t header = round_up((size_t)count * sizeof(Vector), CACHE_LINE);
    const size_t bytes = (size_t)count * (blocks == 2 ? vector_bytes(space, precision)
                                                      : block_bytes(space, precision, 0));
    Vector *vectors = allocate_with_header(header, bytes, error);
    if (!all_succeeded(space->comm, error) || !vectors) {
        free(vectors);
        return NULL;
    }
    char *next = (char *)vectors + header;
    for (int i = 0; i < count; i++) {
        vectors[i] = (Vector){space, precision, {NULL, NULL}};
        for (int block = 0; block < blocks && !is_dry_run(); block++) {
            vectors[i].block[block] = next;
            next += block_bytes(space, precision, block);
        }
    }
    return vectors;
}

static Vector *zeroed(Vector *vectors, int count) {
    for (int i = 0; vectors && i < count; i++)
        vector_zero(vectors[i]);
    return vectors;
}

Vector *vectors_create_unset(const Space *space, Precision precision, int count, Error *error) {
    return create_blocks(space, precision, count, 2, error);
}

Vector *vectors_create(const Space *space, Precision precision, int count, Error *error) {
    return zeroed(create_blocks(space, precision, count, 2, error), count);
}

Vector *vectors_create_first_block(const Space *space, Precision precision, int count,
                                   Error *error) {
    return zeroed(create_blocks(space, precision, count, 1, error), count);
}

void vector_set(Vector v, int block, size_t index, Complex value) {
    const size_t at = chunk_offset(index);
    if (v.precision == SINGLE) {
        float *data = v.block[block];
        data[at] = (float)creal(value);
        data[at + CHUNK] = (float)cimag(value);
    } else {
        double *data = v.block[block];
        data[at] = creal(value);
        data[at + CHUNK] = cimag(value);
    }
}

static void zero_tile(const void *context, Tile tile, double *sums) {
    (void)sums;
    const Vector *v = context;
    memset(tile_data(*v, tile), 0, 2 * tile.length * real_size(v->precision));
}

void vector_zero(Vector v) {
    for_each_tile(v, GRAM_TILE, zero_tile, &v, 0, NULL);
}

typedef struct {
    Vector v;
    uint64_t seed;
} Noise;

// One hash gives the signs of the real and imaginary parts of a whole chunk.
static void noise_tile(const void *context, Tile tile, double *sums) {
    (void)sums;
    const Noise *job = context;
    for (size_t first = tile.begin; first < tile.begin + tile.length; first += CHUNK) {
        uint64_t bits = checksum_term(job->seed, 2 * first + (size_t)tile.block);
        for (size_t i = first; i < first + CHUNK; i++, bits >>= 2)
            vector_set(job->v, tile.block, i,
                       M_SQRT1_2 * CMPLX((double)(bits & 1) * 2 - 1, (double)(bits & 2) - 1));
    }
}

void vector_set_noise(Vector v, uint64_t seed) {
    const Noise job = {v, checksum_term(seed, (uint64_t)own_rank(v.space->comm))};
    for_each_tile(v, GRAM_TILE, noise_tile, &job, 0, NULL);
}

typedef struct {
    Vector out, in;
    double scale;
    bool keep;
} Scaling;

static void scale_tile(const void *context, Tile tile, double *sums) {
    (void)sums;
    const Scaling *job = context;
    kernels_for(job->in)->scale_into[job->out.precision](
        tile_data(job->out, tile), job->keep, job->scale, tile_data(job->in, tile), tile.length);
}

void vector_scale(Vector out, double scale, Vector in) {
    for_each_tile(out, GRAM_TILE, scale_tile, &(Scaling){out, in, scale, false}, 0, NULL);
}

void vector_ldexp(Vector out, int exponent, Vector in) {
    const int third = exponent / 3;
    vector_scale(out, ldexp(1, exponent - 2 * third), in);
    for (int i = 0; i < 2; i++)
        vector_scale(out, ldexp(1, third), out);
}

void vector_accumulate(Vector out, double scale, Vector in) {
    for_each_tile(out, GRAM_TILE, scale_tile, &(Scaling){out, in, scale, true}, 0, NULL);
}

typedef struct {
    int count;
    const Combination *combinations;
} CombinationList;

static void combine_tile(const void *context, Tile tile, double *sums) {
    (void)sums;
    const CombinationList *list = context;
    for (int i = 0; i < list->count; i++) {
        const Combination *c = &list->combinations[i];
        kernels_for(c->out)->combine(tile_data(c->out, tile), false, c->count, c->weights, c->terms,
                                     tile);
    }
}

void vector_combine_fused(int count, const Combination *combinations) {
    const CombinationList list = {count, combinations};
    for_each_tile(combinations[0].out, TILE, combine_tile, &list, 0, NULL);
}

void vector_combine_part(int count, const Combination *combinations, size_t begin, size_t end) {
    const CombinationList list = {count, combinations};
    run_tiles(&(TileLoop){combine_tile, &list, combinations[0].out, TILE}, begin / CHUNK,
              end / CHUNK, NULL);
}

void vector_combine(Vector out, int count, const Complex *weights, const Vector *terms) {
    vector_combine_fused(1, &(Combination){out, count, weights, terms});
}

typedef struct {
    Combination combination;
    Vector x;
    double scale;
} ScaledCombination;

static void add_combination_tile(const void *context, Tile tile, double *sums) {
    (void)sums;
    const ScaledCombination *job = context;
    const Combination *c = &job->combination;
    void *out = tile_data(c->out, tile);
    if (out != tile_data(job->x, tile))
        memcpy(out, tile_data(job->x, tile), 2 * tile.length * real_size(job->x.precision));
    if (c->count == 0)
        return;
    const VectorKernels *kernels = kernels_for(c->terms[0]);
    _Alignas(CACHE_LINE) union {
        float in_single[2 * TILE];
        double in_double[2 * TILE];
    } sum;
    kernels->combine(&sum, false, c->count, c->weights, c->terms, tile);
    kernels->scale_into[c->out.precision](out, true, job->scale, &sum, tile.length);
}

void vector_add_combination_into(Vector out, Vector x, double scale, int count,
                                 const Complex *weights, const Vector *terms) {
    const ScaledCombination job = {{out, count, weights, terms}, x, scale};
    for_each_tile(out, TILE, add_combination_tile, &job, 0, NULL);
}

void vector_add_combination(Vector x, double scale, int count, const Complex *weights,
                            const Vector *terms) {
    if (count > 0)
        vector_add_combination_into(x, x, scale, count, weights, terms);
}

void vector_add(Vector x, Complex weight, Vector term) {
    vector_combine(x, 2, (Complex[]){1, weight}, (Vector[]){x, term});
}

typedef struct {
    Matrix product;
    const Vector *left, *right;
    int band;
} GramJob;

static void gram_tile(const void *context, Tile tile, double *sums) {
    const GramJob *job = context;
    Matrix partial = job->product;
    partial.data = (Complex *)sums;
    kernels_for(job->right[0])->gram(partial, job->left, job->right, job->band, tile);
}

void vector_local_gram(Matrix product, const Vector *left, const Vector *right, int band) {
    if (product.rows == 0 || product.columns == 0)
        return;
    Vector common = right[0];
    for (int block = 0; block < 2; block++)
        if (!left[0].block[block])
            common.block[block] = NULL;
    const GramJob job = {product, left, right, band};
    const size_t span =
        (size_t)(product.columns - 1) * (size_t)product.stride + (size_t)product.rows;
    for_each_tile(common, GRAM_TILE, gram_tile, &job, 2 * span, (double *)product.data);
}

void space_sum(const Space *space, Complex *values, size_t count) {
    sum_over_ranks(space->comm, (double *)values, (int)(2 * count));
}

void vector_dots(Complex *dots, int count, const Vector *left, Vector right) {
    memset(dots, 0, (size_t)count * sizeof *dots);
    vector_local_gram((Matrix){dots, count, 1, count}, left, &right, GRAM_WHOLE);
    space_sum(right.space, dots, (size_t)count);
}

Complex vector_dot(Vector left, Vector right) {
    Complex dot;
    vector_dots(&dot, 1, &left, right);
    return dot;
}

double vector_norm(Vector v) {
    return sqrt(creal(vector_dot(v, v)));
}

double vector_largest(Vector v) {
    double largest = 0;
    for (int block = 0; block < 2; block++)
        for (size_t i = 0; v.block[block] && i < v.space->length[block]; i++) {
            const Complex z = vector_get(v, block, i);
            largest = fmax(largest, fmax(fabs(creal(z)), fabs(cimag(z))));
        }
    return max_over_ranks(v.space->comm, largest);
}

double vector_orthogonalize(int count, const Vector *basis, Complex *components) {
    const Vector v = basis[count];
    Complex *dots = components + count + 1;
    memset(components, 0, (size_t)count * sizeof *components);
    for (int pass = 0; pass < 2; pass++) {
        vector_dots(dots, count + 1, basis, v);
        const double square = creal(dots[count]);
        double rest = square;
        for (int j = 0; j < count; j++) {
            components[j] += dots[j];
            rest -= squared_modulus(dots[j]);
        }
        vector_add_combination(v, -1, count, dots, basis);
        // Twice is enough (Kahan, Parlett): if the second pass also removes half of the squared
        // norm, v lies in the span of the basis, but for rounding errors.
        if (!(rest < square / 2))
            return sqrt(rest);
    }
    return 0;
}

// Distributed complex vectors of two blocks, in single or double precision. The functions take and
// return scalars in double precision, so their callers are written once for both. An inner product
// of single-precision vectors is summed in single within tiles of 1024 entries, and then in double.
//
// A Vector is a view, passed by value. A view may lack a block: an operation works on the blocks
// that its result has, and a product on those that both factors have. Blocks are stored in chunks
// (base/isa.h), and their padding is zero. Functions that return a sum are collective.
#ifndef SCHWINGER_LINALG_VECTOR_H
#define SCHWINGER_LINALG_VECTOR_H

#include "base/isa.h"
#include "base/owner.h"
#include "linalg/dense.h"

#include <math.h>
#include <stdint.h>

typedef struct {
    Comm comm;
    Isa isa;
    size_t length[2];  // entries of each block on this rank, padding included: a multiple of CHUNK
    int64_t dimension; // of the whole space, without padding
} Space;

typedef struct {
    const Space *space;
    Precision precision;
    void *block[2];
} Vector;

// Collective. An array of zero vectors, or NULL on every rank; free() releases it and its data.
Vector *vectors_create(const Space *space, Precision precision, int count, Error *error);
// The same, but each vector must be written whole before it is read. Until then it takes no time.
Vector *vectors_create_unset(const Space *space, Precision precision, int count, Error *error);
// Zero vectors with the first block alone.
Vector *vectors_create_first_block(const Space *space, Precision precision, int count,
                                   Error *error);
// Zero vectors as a part of an owner.
static inline Vector *owned_vectors(void *owner, const Space *space, Precision precision, int count,
                                    Error *error) {
    return owner_keep(owner, vectors_create(space, precision, count, error), error);
}

// The memory of one vector on this rank.
size_t vector_bytes(const Space *space, Precision precision);

// Whether what is written to v will have left the caches before it is read again.
static inline bool exceeds_caches(Vector v) {
    return vector_bytes(v.space, v.precision) > (size_t)12 << 20;
}

static inline Vector vector_block(Vector v, int block) {
    v.block[1 - block] = NULL;
    return v;
}

// v with only the blocks that `model` has.
static inline Vector vector_like(Vector v, Vector model) {
    return model.block[0] && model.block[1] ? v : vector_block(v, !model.block[0]);
}

static inline Complex vector_get(Vector v, int block, size_t index) {
    const size_t at = chunk_offset(index);
    if (v.precision == SINGLE) {
        const float *data = v.block[block];
        return CMPLX(data[at], data[at + CHUNK]);
    }
    const double *data = v.block[block];
    return CMPLX(data[at], data[at + CHUNK]);
}

void vector_set(Vector v, int block, size_t index, Complex value);
void vector_zero(Vector v);
// Fills v with quick pseudo-random numbers of modulus 1. They depend on the ranks and fill the
// padding too, so v may only serve as a factor of inner products with other vectors.
void vector_set_noise(Vector v, uint64_t seed);

// out = scale * in, in any two precisions. They may be the same vector.
void vector_scale(Vector out, double scale, Vector in);

// out = 2^exponent * in, in double, also where that factor is itself out of range.
void vector_ldexp(Vector out, int exponent, Vector in);

// out += scale * in, in any two precisions.
void vector_accumulate(Vector out, double scale, Vector in);

// out = sum of weights[j] * terms[j], all in one precision. `out` may be one of the first four
// terms.
typedef struct {
    Vector out;
    int count;
    const Complex *weights;
    const Vector *terms;
} Combination;

void vector_combine(Vector out, int count, const Complex *weights, const Vector *terms);

// Several combinations over the same blocks, in order, in a single pass over memory.
void vector_combine_fused(int count, const Combination *combinations);
// The same on the entries [begin, end) of each block, which are whole chunks, on this thread alone.
void vector_combine_part(int count, const Combination *combinations, size_t begin, size_t end);

// x += scale * sum of weights[j] * terms[j]. x may be double while the terms are single; then only
// the weights have to be within the range of single precision.
void vector_add_combination(Vector x, double scale, int count, const Complex *weights,
                            const Vector *terms);
// The same with the result in `out`, which has the precision of x and may be x itself.
void vector_add_combination_into(Vector out, Vector x, double scale, int count,
                                 const Complex *weights, const Vector *terms);
void vector_add(Vector x, Complex weight, Vector term);

// Adds this rank's share of left[i]^H right[j] to product(i, j), for the i <= j + band only. Not
// collective: space_sum completes any number of these with one reduction.
void vector_local_gram(Matrix product, const Vector *left, const Vector *right, int band);
enum { GRAM_UPPER_TRIANGLE = 0, GRAM_WHOLE = 1 << 30 };

void space_sum(const Space *space, Complex *values, size_t count);

// dots[j] = left[j]^H right
void vector_dots(Complex *dots, int count, const Vector *left, Vector right);
Complex vector_dot(Vector left, Vector right);
double vector_norm(Vector v);
// The largest real or imaginary part. This is slow, but unlike the norm it squares nothing.
double vector_largest(Vector v);

// The power of two of a size, or 0 if the size is 0 or not finite.
static inline int exponent_of(double size) {
    return size > 0 && isfinite(size) ? ilogb(size) : 0;
}

// Removes from v its part in the span of an orthonormal basis by Gram-Schmidt, repeated when
// cancellation asks for it. Sets components[0 .. count) to what was removed and returns the norm of
// the rest, or 0 if the rest is rounding noise. `components` needs room for 2 * (count + 1) numbers
// and `basis` for count + 1 views, of which the last is v.
double vector_orthogonalize(int count, const Vector *basis, Complex *components);

#endif

// SIMD types and operations for *_kernels.c. CMake compiles each of them once per precision and
// instruction set, with REAL_BYTES, SIMD_BYTES and the name suffix KERNEL_VARIANT defined.
#ifndef SCHWINGER_BASE_SIMD_H
#define SCHWINGER_BASE_SIMD_H

#include "base/isa.h"

#include <stdint.h>

#if SIMD_BYTES == 64
#include <immintrin.h>
#elif defined(__x86_64__)
#include <xmmintrin.h>
#endif

#if REAL_BYTES == 4
typedef float real;
typedef int32_t RealBits;
#else
typedef double real;
typedef int64_t RealBits;
#endif

#define LANES (SIMD_BYTES / REAL_BYTES)
#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 16")
#define NOT_UNROLLED _Pragma("GCC unroll 1")
#define JOIN_NAMES(a, b) a##_##b
#define EXPAND_AND_JOIN(a, b) JOIN_NAMES(a, b)
#define KERNEL_NAME(name) EXPAND_AND_JOIN(name, KERNEL_VARIANT)

typedef real Reals __attribute__((vector_size(SIMD_BYTES)));
typedef RealBits Mask __attribute__((vector_size(SIMD_BYTES)));

typedef struct {
    Reals re, im;
} Complexes;

#if LANES == 2
#define LANES_FROM(n) (n), (n) + 1
#elif LANES == 4
#define LANES_FROM(n) (n), (n) + 1, (n) + 2, (n) + 3
#else
#define EIGHT_FROM(n) (n), (n) + 1, (n) + 2, (n) + 3, (n) + 4, (n) + 5, (n) + 6, (n) + 7
#if LANES == 8
#define LANES_FROM(n) EIGHT_FROM(n)
#else
#define LANES_FROM(n) EIGHT_FROM(n), EIGHT_FROM((n) + 8)
#endif
#endif

// Picks lanes by constant indices, which count through a and then through b.
#ifdef __clang__
#define SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (Mask){__VA_ARGS__})
#endif

// Lane i of the result is the lane lanes[i] % LANES of v. `lanes` is aligned like a SIMD vector.
INLINE Reals permuted(Reals v, const int32_t *lanes) {
#ifdef __clang__
    Reals result = v;
    UNROLLED for (int i = 0; i < LANES; i++) {
        result[i] = v[lanes[i] & (LANES - 1)];
    }
    return result;
#else
    typedef int32_t Numbers __attribute__((vector_size(4 * LANES)));
    return __builtin_shuffle(v, __builtin_convertvector(*(const Numbers *)lanes, Mask));
#endif
}

INLINE Reals splat(real value) {
    return value - (Reals){0};
}

INLINE Mask lane_numbers(void) {
    return (Mask){LANES_FROM(0)};
}

INLINE Reals choose(Mask condition, Reals if_true, Reals if_false) {
    return (Reals)((condition & (Mask)if_true) | (~condition & (Mask)if_false));
}

INLINE double sum_lanes(Reals v) {
#if LANES > 8
    v += SHUFFLE(v, v, LANES_FROM(8));
#endif
#if LANES > 4
    v += SHUFFLE(v, v, LANES_FROM(4));
#endif
#if LANES > 2
    v += SHUFFLE(v, v, LANES_FROM(2));
#endif
    return (double)v[0] + (double)v[1];
}

// `at` points to real parts within a chunk, and is aligned.
INLINE Complexes load(const real *at) {
    return (Complexes){*(const Reals *)at, *(const Reals *)(at + CHUNK)};
}

INLINE void store(real *at, Complexes z) {
    *(Reals *)at = z.re;
    *(Reals *)(at + CHUNK) = z.im;
}

// For results too large to stay in the cache: saves reading what is about to be overwritten.
// Call finish_stores_past_cache before anyone else reads them.
INLINE void store_past_cache(real *at, Complexes z) {
#if SIMD_BYTES == 64
    _mm512_stream_ps((float *)at, (__m512)z.re);
    _mm512_stream_ps((float *)(at + CHUNK), (__m512)z.im);
#else
    store(at, z); // a non-temporal store of less than a cache line is slower
#endif
}

INLINE void finish_stores_past_cache(void) {
#if SIMD_BYTES == 64
    _mm_sfence();
#endif
}

// Far from a point source the numbers underflow, and some x86 processors take a hundred times as
// long over a subnormal result. Between these two calls, this thread rounds such results to zero.
INLINE unsigned flush_subnormals(void) {
#ifdef __x86_64__
    const unsigned before = _MM_GET_FLUSH_ZERO_MODE();
    _MM_SET_FLUSH_ZERO_MODE(_MM_FLUSH_ZERO_ON);
    return before;
#else
    return 0;
#endif
}

INLINE void restore_subnormals(unsigned before) {
#ifdef __x86_64__
    _MM_SET_FLUSH_ZERO_MODE(before);
#else
    (void)before;
#endif
}

// One entry of a chunk in every lane.
INLINE Complexes load_one(const real *at) {
    return (Complexes){splat(at[0]), splat(at[CHUNK])};
}

INLINE Complexes zeros(void) {
    return (Complexes){splat(0), splat(0)};
}

INLINE Complexes plus(Complexes a, Complexes b) {
    return (Complexes){a.re + b.re, a.im + b.im};
}

INLINE Complexes minus(Complexes a, Complexes b) {
    return (Complexes){a.re - b.re, a.im - b.im};
}

INLINE Complexes plus_i(Complexes a, Complexes b) { // a + i b
    return (Complexes){a.re - b.im, a.im + b.re};
}

INLINE Complexes minus_i(Complexes a, Complexes b) { // a - i b
    return (Complexes){a.re + b.im, a.im - b.re};
}

INLINE Complexes scaled(Reals factor, Complexes z) {
    return (Complexes){factor * z.re, factor * z.im};
}

INLINE Complexes times(Complexes a, Complexes b) {
    return (Complexes){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

INLINE Complexes conj_times(Complexes a, Complexes b) { // conj(a) b
    return (Complexes){a.re * b.re + a.im * b.im, a.re * b.im - a.im * b.re};
}

INLINE Complexes add_product(Complexes sum, Complexes a, Complexes b) { // sum + a b
    return (Complexes){sum.re + a.re * b.re - a.im * b.im, sum.im + a.re * b.im + a.im * b.re};
}

INLINE Complexes add_conj_product(Complexes sum, Complexes a, Complexes b) { // sum + conj(a) b
    return (Complexes){sum.re + a.re * b.re + a.im * b.im, sum.im + a.re * b.im - a.im * b.re};
}

INLINE Reals add_square(Reals sum, Complexes z) {
    return sum + z.re * z.re + z.im * z.im;
}

INLINE Complexes choose_complex(Mask condition, Complexes if_true, Complexes if_false) {
    return (Complexes){choose(condition, if_true.re, if_false.re),
                       choose(condition, if_true.im, if_false.im)};
}

#endif

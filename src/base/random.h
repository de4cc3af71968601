// Counter-based random numbers (Philox 4x32-10). A number depends on the seed, its purpose and its
// index, never on the order in which numbers are drawn, so ranks and threads cannot change it.
// Stored chains depend on every bit of this mapping.
#ifndef SCHWINGER_BASE_RANDOM_H
#define SCHWINGER_BASE_RANDOM_H

#include <math.h>
#include <stdint.h>
#include <string.h>

typedef enum {
    RANDOM_HOT_START = 0,
    RANDOM_HEATBATH = 1,
    RANDOM_SOURCE = 2,
    RANDOM_TEST_VECTORS = 3,
    RANDOM_PLAQUETTES = 4,
    RANDOM_ACCEPTANCE = 5,
    RANDOM_GAUGE_PHASE = 6,
    RANDOM_TRACE_NOISE = 7,
    RANDOM_FLUX = 12,
    RANDOM_POLYAKOV_LOOPS = 13,
    RANDOM_MOMENTA = 16,
    RANDOM_PSEUDOFERMIONS = 17,
    RANDOM_HMC_CHOICES = 18,
} RandomPurpose;

typedef struct {
    uint64_t seed;
    RandomPurpose purpose;
    uint32_t step;    // the sweep, for example
    uint32_t attempt; // of a rejection method; below 2^24
} RandomStream;

typedef struct {
    double first, second;
} UniformPair;

typedef struct {
    uint32_t a, b, c, d;
} PhiloxWords;

// The ten rounds of Philox 4x32, by Salmon, Moraes, Dror and Shaw. They are unrolled so that a loop
// over counters becomes SIMD code.
static inline __attribute__((always_inline)) PhiloxWords philox(PhiloxWords x, uint64_t key) {
    uint32_t low_key = (uint32_t)key, high_key = (uint32_t)(key >> 32);
#pragma GCC unroll 10
    for (int round = 0; round < 10; round++) {
        const uint64_t p = UINT64_C(0xd2511f53) * x.a, q = UINT64_C(0xcd9e8d57) * x.c;
        x = (PhiloxWords){(uint32_t)(q >> 32) ^ x.b ^ low_key, (uint32_t)q,
                          (uint32_t)(p >> 32) ^ x.d ^ high_key, (uint32_t)p};
        low_key += 0x9e3779b9;
        high_key += 0xbb67ae85;
    }
    return x;
}

// The top 52 bits as a number in (0, 1), symmetric about 1/2.
static inline double uniform_from_bits(uint32_t high, uint32_t low) {
    const uint64_t bits = UINT64_C(0x3ff) << 52 | (uint64_t)high << 20 | low >> 12;
    double in_one_to_two;
    memcpy(&in_one_to_two, &bits, sizeof bits);
    return in_one_to_two - (1 - 0x1p-53);
}

// Two independent uniform numbers in (0, 1) for one global link or site.
static inline __attribute__((always_inline)) UniformPair random_uniforms(RandomStream stream,
                                                                         uint64_t index) {
    const PhiloxWords counter = {(uint32_t)index, (uint32_t)(index >> 32), stream.step,
                                 (uint32_t)stream.purpose << 24 | stream.attempt};
    const PhiloxWords bits = philox(counter, stream.seed);
    return (UniformPair){uniform_from_bits(bits.a, bits.b), uniform_from_bits(bits.c, bits.d)};
}

typedef struct {
    double first, second;
} NormalPair;

// Two independent normal numbers of variance 1, by the method of Box and Muller. Their last bits
// depend on the C library.
static inline NormalPair random_normals(RandomStream stream, uint64_t index) {
    const UniformPair u = random_uniforms(stream, index);
    const double radius = sqrt(-2 * log(u.first));
    const double angle = M_PI * (2 * u.second - 1);
    return (NormalPair){radius * cos(angle), radius * sin(angle)};
}

#endif

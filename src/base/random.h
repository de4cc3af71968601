// Counter-based random numbers (Philox 4x32-10). A number depends on the seed, its purpose and its
// index, never on the order in which numbers are drawn, so ranks and threads cannot change it.
// Stored chains depend on every bit of this mapping.
#ifndef SCHWINGER_BASE_RANDOM_H
#define SCHWINGER_BASE_RANDOM_H

// Only the portable 32-bit generator is used.
#define R123_USE_SSE 0
#include <Random123/philox.h>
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
    const philox4x32_key_t key = {{(uint32_t)stream.seed, (uint32_t)(stream.seed >> 32)}};
    const philox4x32_ctr_t counter = {{(uint32_t)index, (uint32_t)(index >> 32), stream.step,
                                       (uint32_t)stream.purpose << 24 | stream.attempt}};
    const philox4x32_ctr_t bits = philox4x32(counter, key);
    return (UniformPair){uniform_from_bits(bits.v[0], bits.v[1]),
                         uniform_from_bits(bits.v[2], bits.v[3])};
}

#endif

// The checksum of stored data: the sum, modulo 2^64, of one term for each 64-bit word. A sum can be
// taken in any order, so it does not depend on the ranks. Changing any one word changes it.
#ifndef SCHWINGER_BASE_CHECKSUM_H
#define SCHWINGER_BASE_CHECKSUM_H

#include <stddef.h>
#include <stdint.h>

// The output function of SplitMix64, on a word offset by its position.
static inline uint64_t checksum_term(uint64_t word, uint64_t position) {
    uint64_t z = word + (position + 1) * UINT64_C(0x9e3779b97f4a7c15);
    z = (z ^ z >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    z = (z ^ z >> 27) * UINT64_C(0x94d049bb133111eb);
    return z ^ z >> 31;
}

// The checksum of bytes, read as little-endian words. The last word is filled up with zeros.
uint64_t checksum_of_bytes(const void *bytes, size_t count);
// The share of `count` doubles in a checksum, if the first of them is the word at position `first`.
uint64_t checksum_of_doubles(const double *values, size_t count, uint64_t first);

#endif

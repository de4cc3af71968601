#include "base/checksum.h"

#include <string.h>

static inline uint64_t little_endian_word(const char *bytes, size_t count) {
    uint64_t word = 0;
    memcpy(&word, bytes, count);
    return __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? __builtin_bswap64(word) : word;
}

uint64_t checksum_of_bytes(const void *bytes, size_t count) {
    const char *next = bytes;
    uint64_t sum = 0;
    for (size_t i = 0; i < count / 8; i++, next += 8)
        sum += checksum_term(little_endian_word(next, 8), i);
    return count % 8 ? sum + checksum_term(little_endian_word(next, count % 8), count / 8) : sum;
}

uint64_t checksum_of_doubles(const double *values, size_t count, uint64_t first) {
    uint64_t sum = 0;
    for (size_t i = 0; i < count; i++) {
        uint64_t bits;
        memcpy(&bits, &values[i], sizeof bits);
        sum += checksum_term(bits, first + i);
    }
    return sum;
}

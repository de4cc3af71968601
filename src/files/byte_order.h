// Numbers in a file's byte order, whatever the machine's.
#ifndef SCHWINGER_FILES_BYTE_ORDER_H
#define SCHWINGER_FILES_BYTE_ORDER_H

#include "base/text.h"

#include <string.h>

typedef enum { LEAST_FIRST, MOST_FIRST } ByteOrder;

static inline uint64_t decode_unsigned(const unsigned char *bytes, int count, ByteOrder order) {
    uint64_t value = 0;
    for (int i = 0; i < count; i++)
        value = value << 8 | bytes[order == MOST_FIRST ? i : count - 1 - i];
    return value;
}

// `count` is 4 or 8.
static inline double decode_real(const unsigned char *bytes, int count, ByteOrder order) {
    const uint64_t bits = decode_unsigned(bytes, count, order);
    float narrow;
    double wide;
    memcpy(&narrow, &(uint32_t){(uint32_t)bits}, sizeof narrow);
    memcpy(&wide, &bits, sizeof wide);
    return count == sizeof narrow ? narrow : wide;
}

// These two write the least significant byte first.
static inline void encode_unsigned(Text *out, uint64_t value, int count) {
    unsigned char bytes[sizeof value];
    for (int i = 0; i < count; i++)
        bytes[i] = (unsigned char)(value >> 8 * i);
    text_add_bytes(out, bytes, (size_t)count);
}

static inline void encode_double(Text *out, double value) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    encode_unsigned(out, bits, sizeof bits);
}

#endif

// PackedEntry in SIMD vectors, for the kernels of multigrid.
#ifndef SCHWINGER_DIRAC_PACKED_H
#define SCHWINGER_DIRAC_PACKED_H

#include "base/simd.h"
#include "dirac/coarse.h"

typedef uint32_t Words __attribute__((vector_size(SIMD_BYTES)));

// What unpack returns for an entry of 1.
#define UNPACKED_UNITS (0x1p16F * PACKED_UNITS)

// The imaginary part stays in the real one, where it is smaller than the rounding error of packing.
INLINE Complexes unpack(const PackedEntry *at) {
    const Words words = *(const Words *)at;
    return (Complexes){__builtin_convertvector((Mask)words, Reals),
                       __builtin_convertvector((Mask)(words << 16), Reals)};
}

// Adding 1.5 * 2^23 to a float rounds it to an integer, and leaves that in its lowest bits.
INLINE Words rounded_to_units(Reals values) {
    return (Words)(values * PACKED_UNITS + 0x1.8p23F) - (Words)splat(0x1.8p23F);
}

INLINE void pack(PackedEntry *at, Complexes z) {
    *(Words *)at = (rounded_to_units(z.re) << 16) + rounded_to_units(z.im);
}

#endif

// The instruction sets and precisions for which each kernel is compiled.
#ifndef SCHWINGER_BASE_ISA_H
#define SCHWINGER_BASE_ISA_H

#include <float.h>
#include <stdbool.h>
#include <stddef.h>

typedef enum { ISA_BASELINE, ISA_AVX2, ISA_AVX512, ISA_COUNT } Isa;
typedef enum { SINGLE, DOUBLE, PRECISION_COUNT } Precision;

// Complex numbers are stored in chunks: CHUNK real parts, then their CHUNK imaginary parts. This is
// the same for every precision and instruction set, so ranks on unlike nodes can exchange data.
enum { CHUNK = 16 };

// Where the real part of entry `index` lies, counted in reals.
static inline size_t chunk_offset(size_t index) {
    return index + (index & ~(size_t)(CHUNK - 1));
}

static inline size_t real_size(Precision precision) {
    return precision == SINGLE ? sizeof(float) : sizeof(double);
}

static inline double precision_epsilon(Precision precision) {
    return precision == SINGLE ? FLT_EPSILON : DBL_EPSILON;
}

const char *isa_name(Isa isa);
bool isa_available(Isa isa);
Isa isa_best(void);

// DECLARE_KERNELS names the variants that CMake builds from one kernel source, and KERNEL_TABLE
// lists them by Isa. Away from x86 there is only the baseline.
#ifdef __x86_64__
#define DECLARE_KERNELS(Type, name) extern const Type name##_baseline, name##_avx2, name##_avx512
#define KERNEL_TABLE(name)                                                                         \
    { &name##_baseline, &name##_avx2, &name##_avx512 }
#else
#define DECLARE_KERNELS(Type, name) extern const Type name##_baseline
#define KERNEL_TABLE(name)                                                                         \
    { &name##_baseline }
#endif

#endif

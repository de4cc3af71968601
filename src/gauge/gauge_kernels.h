// SIMD work on batches of angles. Results are the same bit for bit on every instruction set and at
// every position in a batch.
#ifndef SCHWINGER_GAUGE_GAUGE_KERNELS_H
#define SCHWINGER_GAUGE_GAUGE_KERNELS_H

#include "base/isa.h"
#include "base/memory.h"
#include "base/random.h"

enum { BATCH = 256 };

// Kernels work on whole SIMD vectors, so entries past `count` must be initialised.
typedef struct {
    _Alignas(CACHE_LINE) double at[BATCH];
} Batch;

typedef struct {
    // Draws angles with weight exp(beta (cos(angle + staple[0]) + cos(angle + staple[1]))).
    void (*heatbath)(Batch *angles, const Batch staple[2], const uint64_t *links, int count,
                     double beta, RandomStream stream);
    void (*cos_sin)(Batch *cosines, Batch *sines, const Batch *angles, int count);
    // Into (-pi, pi].
    void (*wrap)(Batch *angles, int count);
    // Adds exp(i p) over some rows of a Gauge to z, as its real and imaginary part. Each term is
    // rounded so far that `volume` of them add up exactly, and hence alike in any order.
    void (*add_plaquettes)(double z[2], const double *in_x, const double *in_y, int width, int rows,
                           double volume);
    // Draws a whole k, modulo the volume, with weight exp(beta Re(z exp(2 pi i k / volume))).
    int64_t (*draw_flux)(const double z[2], double beta, double volume, RandomStream stream);
} GaugeKernels;

DECLARE_KERNELS(GaugeKernels, gauge_kernels_double);

static inline const GaugeKernels *gauge_kernels_for(Isa isa) {
    static const GaugeKernels *const table[ISA_COUNT] = KERNEL_TABLE(gauge_kernels_double);
    return table[isa];
}

#endif

#include "gauge/observables.h"

#include "base/threads.h"
#include "gauge/gauge_kernels.h"

#include <math.h>

// Each cosine is split into three integers of 18 bits. For up to 2^35 sites, doubles add those
// exactly, so the sum does not depend on its order.
enum { COSINE_HIGH, COSINE_MIDDLE, COSINE_LOW, TURNS, SUM_COUNT };
#define DIGIT 0x1p18

static void add_cosine(double *sums, double cosine) {
    const int64_t fixed = (int64_t)(cosine * (DIGIT * DIGIT * DIGIT));
    const int64_t digit = (int64_t)DIGIT;
    const int64_t upper = fixed / digit;
    const int64_t high = upper / digit;
    sums[COSINE_HIGH] += (double)high;
    sums[COSINE_MIDDLE] += (double)(upper % digit);
    sums[COSINE_LOW] += (double)(fixed % digit);
}

static void sum_rows(const void *context, size_t begin, size_t end, double *sums) {
    const Gauge *gauge = context;
    const GaugeKernels *kernels = gauge_kernels_for(gauge->lattice->isa);
    const int width = gauge->lattice->local[X];
    Batch angles = {0};
    for (int y = (int)begin; y < (int)end; y++)
        for (int first = 0; first < width; first += BATCH) {
            const int count = MINIMUM(BATCH, width - first);
            const double *bottom = gauge_row(gauge, X, y) + first;
            const double *top = gauge_row(gauge, X, y + 1) + first;
            const double *sides = gauge_row(gauge, Y, y) + first;
            for (int x = 0; x < count; x++)
                angles.at[x] = bottom[x] + sides[x + 1] - top[x] - sides[x];
            Batch cosines;
            Batch sines;
            Batch wrapped = angles;
            kernels->cos_sin(&cosines, &sines, &angles, count);
            kernels->wrap(&wrapped, count);
            for (int x = 0; x < count; x++) {
                add_cosine(sums, cosines.at[x]);
                // Before wrapping the angles sum to 0, so the turns that it adds sum to the charge.
                sums[TURNS] += rint((wrapped.at[x] - angles.at[x]) / (2 * M_PI));
            }
        }
}

GaugeObservables gauge_observables(const Gauge *gauge) {
    const Lattice *lattice = gauge->lattice;
    double sums[SUM_COUNT] = {0};
    threads_run(sum_rows, gauge, (size_t)lattice->local[Y], (size_t)(4 * BATCH / lattice->local[X]),
                SUM_COUNT, sums);
    sum_over_ranks(lattice->grid.comm, sums, SUM_COUNT);
    const double cosines =
        (sums[COSINE_HIGH] + (sums[COSINE_MIDDLE] + sums[COSINE_LOW] / DIGIT) / DIGIT) / DIGIT;
    return (GaugeObservables){cosines / (double)lattice_volume(lattice), (int64_t)sums[TURNS]};
}

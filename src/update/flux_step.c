#include "update/flux_step.h"

#include "base/threads.h"
#include "gauge/gauge_kernels.h"

enum { THREAD_GRAIN = 4096 }; // sites below which another thread does not pay

static void sum_rows(const void *context, size_t begin, size_t end, double *z) {
    const Gauge *gauge = context;
    const Lattice *lattice = gauge->lattice;
    gauge_kernels_for(lattice->isa)
        ->add_plaquettes(z, gauge_row(gauge, X, (int)begin), gauge_row(gauge, Y, (int)begin),
                         lattice->local[X], (int)(end - begin), (double)lattice_volume(lattice));
}

typedef struct {
    Gauge *gauge;
    int64_t quanta;  // k
    double loops[2]; // the shifts of the Polyakov loops
} Shift;

// The global coordinate of a local one that may lie in the halo.
static int64_t global_coordinate(const Lattice *lattice, int mu, int local) {
    const int global = lattice->origin[mu] + local;
    return global < 0 ? lattice->size[mu] - 1 : global == lattice->size[mu] ? 0 : global;
}

// The angle 2 pi count / period, reduced as an integer so that a large count loses no digits.
static double fraction_of_turn(int64_t count, int64_t period) {
    return (double)(count % period) * (2 * M_PI / (double)period);
}

// The halo is shifted with the rest, which saves its exchange. So rows count from y = -1.
static void shift_rows(const void *context, size_t begin, size_t end, double *sums) {
    (void)sums;
    const Shift *shift = context;
    const Lattice *lattice = shift->gauge->lattice;
    const int *size = lattice->size;
    for (int first = -1; first <= lattice->local[X]; first += BATCH) {
        const int count = MINIMUM(BATCH, lattice->local[X] + 1 - first);
        double in_y[BATCH];
        for (int i = 0; i < count; i++) {
            const int64_t x = global_coordinate(lattice, X, first + i);
            in_y[i] = shift->loops[Y] / size[Y] +
                      fraction_of_turn(shift->quanta * x, lattice_volume(lattice));
            for (int y = (int)begin - 1; x == size[X] - 1 && y < (int)end - 1; y++)
                gauge_row(shift->gauge, X, y)[first + i] +=
                    shift->loops[X] -
                    fraction_of_turn(shift->quanta * global_coordinate(lattice, Y, y), size[Y]);
        }
        for (int y = (int)begin - 1; y < (int)end - 1; y++) {
            double *restrict angles = gauge_row(shift->gauge, Y, y) + first;
            for (int i = 0; i < count; i++)
                angles[i] += in_y[i];
        }
    }
}

void flux_step(Gauge *gauge, double beta, uint64_t seed, uint32_t number) {
    const Lattice *lattice = gauge->lattice;
    const size_t rows = (size_t)lattice->local[Y];
    const size_t grain = (size_t)(THREAD_GRAIN / lattice->local[X]);
    double z[2] = {0, 0};
    threads_run(sum_rows, gauge, rows, grain, 2, z);
    sum_over_ranks(lattice->grid.comm, z, 2);
    const UniformPair u =
        random_uniforms((RandomStream){seed, RANDOM_POLYAKOV_LOOPS, number, 0}, 0);
    const Shift shift = {gauge,
                         gauge_kernels_for(lattice->isa)
                             ->draw_flux(z, beta, (double)lattice_volume(lattice),
                                         (RandomStream){seed, RANDOM_FLUX, number, 0}),
                         {2 * M_PI * u.first, 2 * M_PI * u.second}};
    threads_run(shift_rows, &shift, rows + 2, grain, 0, NULL);
}

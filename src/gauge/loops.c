#include "gauge/loops.h"

#include "base/memory.h"

#include <math.h>
#include <string.h>

// A loop's angle is the sum of the plaquettes within it. A strip is the sum of r plaquettes
// along x from a site, and a stack is the sum of t strips along y. Each grows by one site at a
// time. They are kept as the two directions of a Gauge, `work`, to use its halo exchange.
enum { STRIP = X, STACK = Y };

void wilson_loops_widen(Gauge *work, const Gauge *gauge) {
    const int *local = gauge->lattice->local;
    for (int y = 0; y < local[Y]; y++) {
        double *strip = gauge_row(work, STRIP, y);
        for (int x = 0; x < local[X]; x++)
            strip[x] = strip[x + 1] + gauge_row(gauge, X, y)[x] + gauge_row(gauge, Y, y)[x + 1] -
                       gauge_row(gauge, X, y + 1)[x] - gauge_row(gauge, Y, y)[x];
    }
    gauge_update_halo(work, STRIP);
}

// Makes each stack one strip taller, or one strip tall if `starts`. Returns this rank's sum of the
// cosines of these loops.
static double raise_stacks(Gauge *work, bool starts) {
    const int *local = work->lattice->local;
    double sum = 0;
    for (int y = 0; y < local[Y]; y++)
        for (int x = 0; x < local[X]; x++) {
            double *stack = gauge_row(work, STACK, y) + x;
            *stack = gauge_row(work, STRIP, y)[x] + (starts ? 0 : gauge_row(work, STACK, y + 1)[x]);
            sum += cos(*stack);
        }
    gauge_update_halo(work, STACK);
    return sum;
}

void wilson_loops_measure(Gauge *work, int most, double *loops) {
    for (int t = 0; t < most; t++)
        loops[t] = raise_stacks(work, t == 0) / (double)lattice_volume(work->lattice);
    sum_over_ranks(work->lattice->grid.comm, loops, most);
}

bool polyakov_loops(const Gauge *gauge, int most, double *mean, double *correlator, Error *error) {
    const Lattice *lattice = gauge->lattice;
    const int nx = lattice->size[X];
    double *angles = allocate_together(lattice->grid.comm, (size_t)nx, sizeof *angles, error);
    if (!angles)
        return false;
    for (int y = 0; y < lattice->local[Y]; y++)
        for (int x = 0; x < lattice->local[X]; x++)
            angles[lattice->origin[X] + x] += gauge_row(gauge, Y, y)[x];
    sum_over_ranks(lattice->grid.comm, angles, nx);
    *mean = 0;
    memset(correlator, 0, (size_t)(most + 1) * sizeof *correlator);
    for (int x = 0; x < nx; x++) {
        *mean += cos(angles[x]) / nx;
        for (int r = 0; r <= most; r++)
            correlator[r] += cos(angles[x] - angles[(x + r) % nx]) / nx;
    }
    free(angles);
    return true;
}

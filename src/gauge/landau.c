// Steepest ascent with Fourier acceleration: a step of length 1 would remove the whole divergence
// if sin theta were theta. Because cos theta <= 1, any step shorter than 2 raises the sum of
// cosines.
#include "gauge/landau.h"

#include "base/memory.h"

#include <string.h>

#define STEP_LENGTH 1.7
#define LARGEST_DIVERGENCE 1e-11
enum { MOST_STEPS = 200000 };

// Sets `field` to the divergence of sin theta, and returns its largest size on any site.
static double find_divergence(const Gauge *gauge, Gauge *sines, Complex *field) {
    const Lattice *lattice = gauge->lattice;
    for (size_t i = 0; i < gauge_bytes(lattice) / sizeof(double); i++)
        sines->angles[i] = sin(gauge->angles[i]);
    double largest = 0;
    for (int y = 0; y < lattice->local[Y]; y++)
        for (int x = 0; x < lattice->local[X]; x++) {
            const double divergence = gauge_row(sines, X, y)[x] - gauge_row(sines, X, y)[x - 1] +
                                      gauge_row(sines, Y, y)[x] - gauge_row(sines, Y, y - 1)[x];
            *field++ = divergence;
            largest = fmax(largest, fabs(divergence));
        }
    MPI_Allreduce(MPI_IN_PLACE, &largest, 1, MPI_DOUBLE, MPI_MAX, lattice->grid.comm);
    return largest;
}

// Applies the gauge transformation g. It is copied into the x links of `work`, whose halo exchange
// then fetches g at the neighbouring ranks' sites.
static void transform(Gauge *gauge, Gauge *work, const Complex *g, double *phases) {
    const int *local = gauge->lattice->local;
    for (int y = 0; y < local[Y]; y++)
        for (int x = 0; x < local[X]; x++, g++) {
            gauge_row(work, X, y)[x] = creal(*g);
            if (phases)
                *phases++ += creal(*g);
        }
    gauge_update_halo(work, X);
    for (int mu = X; mu <= Y; mu++) {
        for (int y = 0; y < local[Y]; y++)
            for (int x = 0; x < local[X]; x++) {
                double *angle = gauge_row(gauge, mu, y) + x;
                *angle += gauge_row(work, X, y)[x] - gauge_row(work, X, y + mu)[x + !mu];
                *angle = fabs(*angle) > M_PI ? remainder(*angle, 2 * M_PI) : *angle;
            }
        gauge_update_halo(gauge, mu);
    }
}

bool landau_fix(Gauge *gauge, Fourier *fourier, double *phases, StopCheck stop, Error *error) {
    const Lattice *lattice = gauge->lattice;
    const size_t volume = lattice_local_volume(lattice);
    Gauge *work = gauge_create(lattice, error);
    Complex *field = scalar_field_create(lattice, error);
    double *weights = allocate_together(lattice->grid.comm, volume, sizeof *weights, error);
    bool is_fixed = false;
    if (phases)
        memset(phases, 0, volume * sizeof *phases);
    for (size_t i = 0; weights && i < volume; i++) {
        const double square = momentum_squared(lattice, (int)(i % (size_t)lattice->local[X]),
                                               (int)(i / (size_t)lattice->local[X]));
        weights[i] = square > 0 ? -STEP_LENGTH / square : 0;
    }
    for (int step = 0; work && field && weights && step < MOST_STEPS && !must_stop(stop); step++) {
        is_fixed = find_divergence(gauge, work, field) <= LARGEST_DIVERGENCE;
        if (is_fixed)
            break;
        fourier_forward(fourier, field);
        for (size_t i = 0; i < volume; i++)
            field[i] *= weights[i];
        fourier_backward(fourier, field);
        transform(gauge, work, field, phases);
    }
    free(weights);
    free(field);
    gauge_destroy(work);
    return is_fixed;
}

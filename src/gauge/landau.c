// Steepest ascent with Fourier acceleration: a step of length 1 would remove the whole divergence
// if sin theta were theta. Because cos theta <= 1, any step shorter than 2 raises the sum of
// cosines.
#include "gauge/landau.h"

#include "base/memory.h"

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
    return max_over_ranks(lattice->grid.comm, largest);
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

typedef struct {
    Gauge *work;
    Complex *field;
    double *weights; // of the momenta in a step
} Workspace;

static void begin(Gauge *gauge, const Workspace *w, const LandauAscent *ascent) {
    const Lattice *lattice = gauge->lattice;
    size_t i = 0;
    for (int y = 0; y < lattice->local[Y]; y++)
        for (int x = 0; x < lattice->local[X]; x++, i++) {
            const double square = momentum_squared(lattice, x, y);
            w->weights[i] = square > 0 ? -STEP_LENGTH / square : 0;
            if (ascent->steps > 0)
                w->field[i] = ascent->phases[i];
            else if (ascent->phases)
                ascent->phases[i] = 0;
        }
    if (ascent->steps > 0)
        transform(gauge, w->work, w->field, NULL);
}

static bool ascend(Gauge *gauge, Fourier *fourier, const Workspace *w, LandauAscent *ascent) {
    begin(gauge, w, ascent);
    while (ascent->steps < MOST_STEPS && !ascent->was_stopped) {
        if (find_divergence(gauge, w->work, w->field) <= LARGEST_DIVERGENCE)
            return true;
        fourier_forward(fourier, w->field);
        for (size_t i = 0; i < lattice_local_volume(gauge->lattice); i++)
            w->field[i] *= w->weights[i];
        fourier_backward(fourier, w->field);
        transform(gauge, w->work, w->field, ascent->phases);
        ascent->steps++;
        ascent->was_stopped = must_stop(ascent->stop);
    }
    return false;
}

bool landau_fix(Gauge *gauge, Fourier *fourier, LandauAscent *ascent, Error *error) {
    const Lattice *lattice = gauge->lattice;
    Workspace w = {.work = gauge_create(lattice, error)};
    w.field = scalar_field_create(lattice, error);
    w.weights = allocate_field_together(lattice->grid.comm,
                                        lattice_local_volume(lattice) * sizeof(double), error);
    const bool is_fixed = w.work && w.field && w.weights && !is_dry_run() &&
                          ascend(gauge, fourier, &w, ascent ? ascent : &(LandauAscent){0});
    free(w.weights);
    free(w.field);
    owner_destroy(w.work);
    return is_fixed;
}

// With the plaquette angle p of gauge/observables.h,
//
//   dS / d theta_x(n) = beta (sin p(n) - sin p(n - y)),
//   dS / d theta_y(n) = beta (sin p(n - x) - sin p(n)).
#include "hmc/gauge_term.h"

#include "base/threads.h"
#include "gauge/gauge_kernels.h"
#include "gauge/observables.h"

#include <string.h>

enum { THREAD_GRAIN = 2048 }; // sites below which another thread does not pay

static bool action(Term *term, const MovingField *field, double *value) {
    const double volume = (double)lattice_volume(field->gauge->lattice);
    *value = ((GaugeTerm *)term)->beta * volume * (1 - gauge_observables(field->gauge).plaquette);
    return true;
}

typedef struct {
    const GaugeTerm *term;
    const Gauge *gauge;
    double *derivative;
} Job;

// The rows are taken as one long row, so a batch is full on any lattice. What that gives in the
// border's last column is never read.
static void find_sines(const void *context, size_t begin, size_t end, double *sums) {
    (void)sums;
    const Job *job = context;
    const Lattice *lattice = job->gauge->lattice;
    const size_t width = (size_t)bordered_width(lattice);
    const double *in_x = gauge_row(job->gauge, X, -1) - 1;
    const double *in_y = gauge_row(job->gauge, Y, -1) - 1;
    for (size_t first = begin; first < end; first += BATCH) {
        const size_t count = MINIMUM(BATCH, end - first);
        Batch angles;
        Batch cosines;
        Batch sines;
        for (size_t i = 0, n = first; i < count; i++, n++)
            angles.at[i] = in_x[n] + in_y[n + 1] - in_x[n + width] - in_y[n];
        memset(angles.at + count, 0, (round_up(count, CHUNK) - count) * sizeof(double));
        gauge_kernels_for(lattice->isa)->cos_sin(&cosines, &sines, &angles, (int)count);
        memcpy(job->term->sines + first, sines.at, count * sizeof(double));
    }
}

static void add_rows(const void *context, size_t begin, size_t end, double *sums) {
    (void)sums;
    const Job *job = context;
    const Lattice *lattice = job->gauge->lattice;
    const double beta = job->term->beta;
    const int width = lattice->local[X];
    for (size_t y = begin; y < end; y++) {
        const double *sines = job->term->sines + bordered_index(lattice, 0, (int)y);
        const double *below = sines - bordered_width(lattice);
        double *restrict by_x = job->derivative + y * (size_t)width;
        double *restrict by_y = by_x + lattice_local_volume(lattice);
        for (int x = 0; x < width; x++) {
            by_x[x] += beta * (sines[x] - below[x]);
            by_y[x] += beta * (sines[x - 1] - sines[x]);
        }
    }
}

// NOLINTNEXTLINE(readability-non-const-parameter): the job writes through it
static bool add_derivative(Term *term, const MovingField *field, double *derivative) {
    const Lattice *lattice = field->gauge->lattice;
    const Job job = {(GaugeTerm *)term, field->gauge, derivative};
    threads_run(find_sines, &job, bordered_volume(lattice) - (size_t)bordered_width(lattice),
                THREAD_GRAIN, 0, NULL);
    threads_run(add_rows, &job, (size_t)lattice->local[Y],
                (size_t)(THREAD_GRAIN / lattice->local[X]), 0, NULL);
    return true;
}

bool gauge_term_start(GaugeTerm *term, void *owner, const Lattice *lattice, double beta,
                      Error *error) {
    *term = (GaugeTerm){{SCALE_GAUGE, NULL, action, add_derivative},
                        beta,
                        owned_field(owner, bordered_volume(lattice) * sizeof(double), error)};
    return term->sines;
}

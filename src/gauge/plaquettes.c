#include "gauge/plaquettes.h"

#include "base/threads.h"
#include "gauge/gauge_kernels.h"

#include <string.h>

enum { THREAD_GRAIN = 2048 }; // sites below which another thread does not pay

// The rows are taken as one long row, so a batch is full on any lattice.
static void for_all_plaquettes(const Lattice *lattice, RangeTask *task, const void *context) {
    threads_run(task, context, bordered_volume(lattice) - (size_t)bordered_width(lattice),
                THREAD_GRAIN, 0, NULL);
}

static void find_curl(const Gauge *gauge, size_t first, size_t count, double *restrict p) {
    const double *in_x = gauge_row(gauge, X, -1) - 1 + first;
    const double *in_y = gauge_row(gauge, Y, -1) - 1 + first;
    const double *above = in_x + bordered_width(gauge->lattice);
    for (size_t i = 0; i < count; i++)
        p[i] = in_x[i] + in_y[i + 1] - above[i] - in_y[i];
}

typedef struct {
    const Gauge *gauge;
    double *cosines, *sines;
} Phases;

static void find_phases(const void *context, size_t begin, size_t end, double *sums) {
    (void)sums;
    const Phases *job = context;
    for (size_t first = begin; first < end; first += BATCH) {
        const size_t count = MINIMUM(BATCH, end - first);
        Batch angles;
        Batch cosines;
        Batch sines;
        find_curl(job->gauge, first, count, angles.at);
        memset(angles.at + count, 0, (round_up(count, CHUNK) - count) * sizeof(double));
        gauge_kernels_for(job->gauge->lattice->isa)->cos_sin(&cosines, &sines, &angles, (int)count);
        memcpy(job->sines + first, sines.at, count * sizeof(double));
        if (job->cosines)
            memcpy(job->cosines + first, cosines.at, count * sizeof(double));
    }
}

// NOLINTNEXTLINE(readability-non-const-parameter): the job writes through them
void plaquette_phases(const Gauge *gauge, double *cosines, double *sines) {
    for_all_plaquettes(gauge->lattice, find_phases, &(Phases){gauge, cosines, sines});
}

typedef struct {
    const Gauge *gauge;
    const double *factors;
    double *q;
} Product;

static void find_products(const void *context, size_t begin, size_t end, double *sums) {
    (void)sums;
    const Product job = *(const Product *)context;
    find_curl(job.gauge, begin, end - begin, job.q + begin);
    for (size_t i = begin; i < end; i++)
        job.q[i] *= job.factors[i];
}

// NOLINTNEXTLINE(readability-non-const-parameter): the job writes through it
void plaquette_products(const Gauge *gauge, const double *factors, double *q) {
    for_all_plaquettes(gauge->lattice, find_products, &(Product){gauge, factors, q});
}

typedef struct {
    LinkValues links;
    double weight;
    const double *q;
} Sum;

static void add_rows(const void *context, size_t begin, size_t end, double *sums) {
    (void)sums;
    const Sum job = *(const Sum *)context;
    const Lattice *lattice = job.links.lattice;
    const int width = lattice->local[X];
    for (int y = (int)begin; y < (int)end; y++) {
        const double *q = job.q + bordered_index(lattice, 0, y);
        const double *below = q - bordered_width(lattice);
        double *restrict in_x = job.links.in[X] + y * job.links.stride;
        double *restrict in_y = job.links.in[Y] + y * job.links.stride;
        for (int x = 0; x < width; x++) {
            in_x[x] += job.weight * (q[x] - below[x]);
            in_y[x] += job.weight * (q[x - 1] - q[x]);
        }
    }
}

void plaquettes_add_to_links(LinkValues links, double weight, const double *q) {
    const int *local = links.lattice->local;
    threads_run(add_rows, &(Sum){links, weight, q}, (size_t)local[Y],
                (size_t)(THREAD_GRAIN / local[X]), 0, NULL);
}

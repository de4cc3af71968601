#include "dirac/links.h"

#include "base/threads.h"
#include "gauge/gauge_kernels.h"

#include <string.h>

Space links_space(const Lattice *lattice) {
    Space space = lattice->spinors;
    space.length[X] += round_up((size_t)lattice->local[Y], CHUNK);
    space.length[Y] += 2 * lattice->half_row;
    return space;
}

typedef struct {
    Vector links;
    const Gauge *gauge;
    Boundary boundary;
} LinkJob;

// Sets `count` entries, from the start of a chunk on, to sign * exp(i angles[stride * n]).
static void set_phases(Vector links, int mu, size_t first, size_t count, const double *angles,
                       size_t stride, double sign) {
    for (size_t done = 0; done < count; done += BATCH) {
        const size_t batch = MINIMUM(BATCH, count - done);
        Batch theta;
        Batch cosines;
        Batch sines;
        memset(theta.at, 0, round_up(batch, CHUNK) * sizeof(double));
        for (size_t i = 0; i < batch; i++)
            theta.at[i] = angles[stride * (done + i)];
        gauge_kernels_for(links.space->isa)->cos_sin(&cosines, &sines, &theta, (int)batch);
        double *out = (double *)links.block[mu] + chunk_offset(first + done);
        for (size_t i = 0; i < batch; i++) {
            out[chunk_offset(i)] = sign * cosines.at[i];
            out[chunk_offset(i) + CHUNK] = sign * sines.at[i];
        }
    }
}

static void set_row(const LinkJob *job, int mu, int y) {
    const Lattice *lattice = job->gauge->lattice;
    const bool wraps = mu == Y && (lattice->origin[Y] + y + 1) % lattice->size[Y] == 0;
    const double sign = wraps && job->boundary == ANTIPERIODIC ? -1 : 1;
    for (int x = 0; x < 2; x++)
        set_phases(job->links, mu, link_half_row(lattice, mu, y, site_parity(lattice, x, y)),
                   (size_t)lattice->local[X] / 2, gauge_row(job->gauge, mu, y) + x, 2, sign);
}

static void set_rows(const void *context, size_t begin, size_t end, double *sums) {
    (void)sums;
    for (int y = (int)begin; y < (int)end; y++)
        for (int mu = X; mu <= Y; mu++)
            set_row(context, mu, y);
}

void links_from_angles(Vector links, const Gauge *gauge, Boundary boundary) {
    const Lattice *lattice = gauge->lattice;
    const LinkJob job = {links, gauge, boundary};
    const size_t rows = (size_t)lattice->local[Y];
    threads_run(set_rows, &job, rows, (size_t)(4 * BATCH / lattice->local[X]), 0, NULL);
    set_row(&job, Y, -1);
    set_phases(links, X, link_left_of_row(lattice, 0), rows, gauge_row(gauge, X, 0) - 1,
               (size_t)lattice->local[X] + 2, 1);
}

#include "dirac/links.h"

#include "base/threads.h"
#include "gauge/gauge_kernels.h"
#include "lattice/sub_blocks.h"

#include <string.h>

Links *links_create(const Lattice *lattice, Boundary boundary, Error *error) {
    Links *links = owner_create(lattice->grid.comm, sizeof *links, error);
    if (!links)
        return NULL;
    *links = (Links){lattice, boundary, .space = lattice->spinors};
    links->space.length[X] += column_length(lattice);
    links->space.length[Y] += 2 * lattice->half_row;
    for (Precision precision = SINGLE; precision <= DOUBLE; precision++) {
        links->u[precision] = owned_vectors(links, &links->space, precision, 1, error);
        if (lattice->sub_blocks)
            links->u_in_sub_blocks[precision] =
                owned_vectors(links, &lattice->half_spinors_in_sub_blocks, precision, 2, error);
    }
    const size_t site_bytes = 2 * sizeof(Complex);
    links->halo = owner_keep(links,
                             halo_create(&lattice->grid,
                                         (size_t[]){column_length(lattice) * site_bytes,
                                                    2 * lattice->half_row * site_bytes},
                                         error),
                             error);
    return owner_finish(links, error);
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

static void copy_to_sub_blocks(Links *links) {
    const Lattice *lattice = links->lattice;
    for (Parity parity = EVEN; parity <= ODD; parity++) {
        const Vector u = links->u_in_sub_blocks[DOUBLE][parity];
        for (int mu = X; mu <= Y; mu++) {
            const double *rows = links->u[DOUBLE]->block[mu];
            sub_blocks_gather(lattice->sub_blocks, u.block[mu],
                              rows + chunk_offset(link_half_row(lattice, mu, 0, EVEN)), parity);
        }
        vector_scale(links->u_in_sub_blocks[SINGLE][parity], 1, u);
    }
}

void links_load(Links *links, const Gauge *gauge) {
    const Lattice *lattice = gauge->lattice;
    const LinkJob job = {*links->u[DOUBLE], gauge, links->boundary};
    const size_t rows = (size_t)lattice->local[Y];
    threads_run(set_rows, &job, rows, (size_t)(4 * BATCH / lattice->local[X]), 0, NULL);
    set_row(&job, Y, -1);
    set_phases(job.links, X, link_left_of_row(lattice, 0), rows, gauge_row(gauge, X, 0) - 1,
               (size_t)lattice->local[X] + 2, 1);
    vector_scale(*links->u[SINGLE], 1, job.links);
    if (lattice->sub_blocks)
        copy_to_sub_blocks(links);
    links->version++;
}

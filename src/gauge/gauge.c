#include "gauge/gauge.h"

#include "base/memory.h"
#include "base/random.h"
#include "base/threads.h"
#include "gauge/gauge_kernels.h"

#include <math.h>
#include <string.h>

size_t gauge_bytes(const Lattice *lattice) {
    return 2 * bordered_volume(lattice) * sizeof(double);
}

Gauge *gauge_create(const Lattice *lattice, Error *error) {
    Gauge *gauge = owner_create(lattice->grid.comm, sizeof *gauge, error);
    if (!gauge)
        return NULL;
    gauge->lattice = lattice;
    gauge->angles = owned_field(gauge, gauge_bytes(lattice), error);
    gauge->halo = owner_keep(gauge, bordered_halo_create(lattice, 1, error), error);
    if (gauge->angles && !is_dry_run())
        gauge_set_unit(gauge);
    return owner_finish(gauge, error);
}

void gauge_update_halo(Gauge *gauge, int mu) {
    bordered_update(gauge->lattice, gauge->halo, gauge_row(gauge, mu, -1) - 1, 1);
}

void gauge_set_unit(Gauge *gauge) {
    memset(gauge->angles, 0, gauge_bytes(gauge->lattice));
}

void gauge_set_hot(Gauge *gauge, uint64_t seed) {
    const Lattice *lattice = gauge->lattice;
    const RandomStream stream = {.seed = seed, .purpose = RANDOM_HOT_START};
    for (int mu = X; mu <= Y; mu++) {
        for (int y = 0; y < lattice->local[Y]; y++)
            for (int x = 0; x < lattice->local[X]; x++) {
                const double uniform =
                    random_uniforms(stream, global_index(lattice, mu, x, y)).first;
                gauge_row(gauge, mu, y)[x] = 2 * M_PI * (uniform - 0.5);
            }
        gauge_update_halo(gauge, mu);
    }
}

typedef struct {
    Gauge *gauge;
    double weight;
    const double *direction;
} Move;

static void move_rows(const void *context, size_t begin, size_t end, double *sums) {
    (void)sums;
    const Move move = *(const Move *)context;
    const size_t width = (size_t)move.gauge->lattice->local[X];
    const size_t height = (size_t)move.gauge->lattice->local[Y];
    for (int mu = X; mu <= Y; mu++)
        for (size_t y = begin; y < end; y++) {
            double *restrict angles = gauge_row(move.gauge, mu, (int)y);
            const double *restrict direction = move.direction + ((size_t)mu * height + y) * width;
            for (size_t x = 0; x < width; x++)
                angles[x] += move.weight * direction[x];
        }
}

void gauge_move(Gauge *gauge, double weight, const double *direction) {
    enum { THREAD_GRAIN = 4096 }; // sites below which another thread does not pay
    const int *local = gauge->lattice->local;
    threads_run(move_rows, &(Move){gauge, weight, direction}, (size_t)local[Y],
                (size_t)(THREAD_GRAIN / local[X]), 0, NULL);
    for (int mu = X; mu <= Y; mu++)
        gauge_update_halo(gauge, mu);
}

// The halo is wrapped with the rest, and so stays up to date.
void gauge_wrap(Gauge *gauge) {
    const size_t total = 2 * bordered_volume(gauge->lattice);
    Batch batch = {0};
    for (size_t first = 0; first < total; first += BATCH) {
        const size_t count = MINIMUM(BATCH, total - first);
        memcpy(batch.at, gauge->angles + first, count * sizeof(double));
        gauge_kernels_for(gauge->lattice->isa)->wrap(&batch, (int)count);
        memcpy(gauge->angles + first, batch.at, count * sizeof(double));
    }
}

void gauge_copy(Gauge *to, const Gauge *from) {
    memcpy(to->angles, from->angles, gauge_bytes(from->lattice));
}

void gauge_export(const Gauge *gauge, double *plain) {
    const int *local = gauge->lattice->local;
    for (int mu = X; mu <= Y; mu++)
        for (int y = 0; y < local[Y]; y++, plain += local[X])
            memcpy(plain, gauge_row(gauge, mu, y), (size_t)local[X] * sizeof *plain);
}

static bool check_angles(const Lattice *lattice, const double *plain, Error *error) {
    for (int mu = X; mu <= Y; mu++)
        for (int y = 0; y < lattice->local[Y]; y++)
            for (int x = 0; x < lattice->local[X]; x++, plain++)
                if (!(fabs(*plain) <= MAX_ANGLE))
                    return FAIL(
                        error,
                        "the link at x = %d, y = %d, mu = %d holds %g, which is not an angle",
                        lattice->origin[X] + x, lattice->origin[Y] + y, mu, *plain);
    return true;
}

void gauge_set(Gauge *gauge, const double *plain) {
    const int *local = gauge->lattice->local;
    for (int mu = X; mu <= Y; mu++) {
        for (int y = 0; y < local[Y]; y++, plain += local[X])
            memcpy(gauge_row(gauge, mu, y), plain, (size_t)local[X] * sizeof *plain);
        gauge_update_halo(gauge, mu);
    }
}

bool gauge_import(Gauge *gauge, const double *plain, Error *error) {
    check_angles(gauge->lattice, plain, error);
    if (!all_succeeded(gauge->lattice->grid.comm, error))
        return false;
    gauge_set(gauge, plain);
    return true;
}

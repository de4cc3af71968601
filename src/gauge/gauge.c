#include "gauge/gauge.h"

#include "base/memory.h"
#include "base/random.h"

#include <math.h>
#include <string.h>

size_t gauge_bytes(const Lattice *lattice) {
    return 2 * (size_t)(lattice->local[X] + 2) * (size_t)(lattice->local[Y] + 2) * sizeof(double);
}

static size_t face_bytes(const Lattice *lattice, int across) {
    return (size_t)(lattice->local[1 - across] + 2) * sizeof(double);
}

Gauge *gauge_create(const Lattice *lattice, Error *error) {
    Gauge *gauge = allocate_together(lattice->grid.comm, 1, sizeof *gauge, error);
    if (!gauge)
        return NULL;
    gauge->lattice = lattice;
    gauge->angles = allocate_or_count(lattice->dry_run, gauge_bytes(lattice), error);
    gauge->halo = halo_create(&lattice->grid,
                              (size_t[]){face_bytes(lattice, X), face_bytes(lattice, Y)}, error);
    if (!gauge->angles || !gauge->halo) {
        gauge_destroy(gauge);
        return NULL;
    }
    if (!lattice->dry_run)
        gauge_set_unit(gauge);
    return gauge;
}

void gauge_destroy(Gauge *gauge) {
    if (!gauge)
        return;
    free(gauge->angles);
    free(gauge->halo);
    free(gauge);
}

// Faces include the halo, so exchanging x and then y also fills the corners.
static void exchange_faces(Gauge *gauge, int mu, int across) {
    const Lattice *lattice = gauge->lattice;
    const ptrdiff_t stride[2] = {1, lattice->local[X] + 2};
    const ptrdiff_t along = stride[1 - across];
    const int count = lattice->local[1 - across] + 2;
    double *const start = gauge_row(gauge, mu, 0) - along;
    const ptrdiff_t inner[2] = {0, (lattice->local[across] - 1) * stride[across]};
    const ptrdiff_t outer[2] = {-stride[across], lattice->local[across] * stride[across]};
    for (Side side = BACKWARD; side <= FORWARD; side++)
        for (int i = 0; i < count; i++)
            ((double *)gauge->halo->outgoing[across][side])[i] = start[inner[side] + i * along];
    halo_start(gauge->halo, across, face_bytes(lattice, across));
    halo_finish(gauge->halo);
    for (Side side = BACKWARD; side <= FORWARD; side++)
        for (int i = 0; i < count; i++)
            start[outer[side] + i * along] = ((double *)gauge->halo->incoming[across][side])[i];
}

void gauge_update_halo(Gauge *gauge, int mu) {
    exchange_faces(gauge, mu, X);
    exchange_faces(gauge, mu, Y);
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

bool gauge_import(Gauge *gauge, const double *plain, Error *error) {
    const int *local = gauge->lattice->local;
    check_angles(gauge->lattice, plain, error);
    if (!all_succeeded(gauge->lattice->grid.comm, error))
        return false;
    for (int mu = X; mu <= Y; mu++) {
        for (int y = 0; y < local[Y]; y++, plain += local[X])
            memcpy(gauge_row(gauge, mu, y), plain, (size_t)local[X] * sizeof *plain);
        gauge_update_halo(gauge, mu);
    }
    return true;
}

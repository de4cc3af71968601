#include "lattice/bordered.h"

#include "base/threads.h"

enum { THREAD_GRAIN = 2048 }; // sites below which another thread does not pay

static size_t face_bytes(const Lattice *lattice, int across, int per_site) {
    return (size_t)(lattice->local[1 - across] + 2) * (size_t)per_site * sizeof(double);
}

Halo *bordered_halo_create(const Lattice *lattice, int per_site, Error *error) {
    return halo_create(
        &lattice->grid,
        (size_t[]){face_bytes(lattice, X, per_site), face_bytes(lattice, Y, per_site)}, error);
}

static void copy_sites(double *to, ptrdiff_t to_stride, const double *from, ptrdiff_t from_stride,
                       int count, int per_site) {
    for (int part = 0; part < per_site; part++)
        for (int i = 0; i < count; i++)
            to[i * to_stride + part] = from[i * from_stride + part];
}

// Faces include the border, so exchanging x and then y also fills the corners.
static void exchange_faces(const Lattice *lattice, Halo *halo, double *array, int per_site,
                           int across) {
    const ptrdiff_t stride[2] = {per_site, per_site * bordered_width(lattice)};
    const ptrdiff_t along = stride[1 - across];
    const int count = lattice->local[1 - across] + 2;
    const double *inner[2] = {array + stride[across],
                              array + lattice->local[across] * stride[across]};
    double *outer[2] = {array, array + (lattice->local[across] + 1) * stride[across]};
    if (lattice->grid.shape[across] == 1) {
        for (Side side = BACKWARD; side <= FORWARD; side++)
            copy_sites(outer[side], along, inner[1 - side], along, count, per_site);
        return;
    }
    for (Side side = BACKWARD; side <= FORWARD; side++)
        copy_sites(halo->outgoing[across][side], per_site, inner[side], along, count, per_site);
    halo_start(halo, across, face_bytes(lattice, across, per_site));
    halo_finish(halo);
    for (Side side = BACKWARD; side <= FORWARD; side++)
        copy_sites(outer[side], along, halo->incoming[across][side], per_site, count, per_site);
}

void bordered_update(const Lattice *lattice, Halo *halo, double *array, int per_site) {
    exchange_faces(lattice, halo, array, per_site, X);
    exchange_faces(lattice, halo, array, per_site, Y);
}

typedef struct {
    const Lattice *lattice;
    Complex *array;
    int per_site;
    Vector half;
    Parity parity;
} HalfSpinorCopy;

static inline void take_site(const HalfSpinorCopy *c, size_t entry, int x, int y) {
    Complex *site = c->array + c->per_site * bordered_index(c->lattice, x, y);
    for (int spin = 0; spin < 2 && c->half.block[spin]; spin++)
        site[spin] = vector_get(c->half, spin, entry);
}

static void take_rows(const void *context, size_t begin, size_t end, double *sums) {
    (void)sums;
    const HalfSpinorCopy c = *(const HalfSpinorCopy *)context;
    for (int y = (int)begin; y < (int)end; y++)
        for (int x = site_parity(c.lattice, 0, y) != c.parity; x < c.lattice->local[X]; x += 2)
            take_site(&c, (size_t)y * c.lattice->half_row + (size_t)x / 2, x, y);
}

void bordered_take_half_spinor(const Lattice *lattice, Complex *array, int per_site, Vector half,
                               Parity parity) {
    const HalfSpinorCopy c = {lattice, array, per_site, half, parity};
    if (half.space != &lattice->half_spinors_in_sub_blocks) {
        threads_run(take_rows, &c, (size_t)lattice->local[Y],
                    (size_t)(THREAD_GRAIN / lattice->local[X]), 0, NULL);
        return;
    }
    const SubBlockSite *sites = lattice->sub_blocks->sites[parity];
    for (size_t entry = 0; entry < half.space->length[0]; entry++)
        take_site(&c, entry, sites[entry].x, sites[entry].y);
}

#include "dirac/hopping.h"

#include "base/threads.h"
#include "dirac/hopping_kernels.h"
#include "dirac/links.h"

#include <string.h>

enum { THREAD_GRAIN = 1024 }; // entries of half rows below which another thread does not pay

struct Hopping {
    const Lattice *lattice;
    Space link_space;
    Vector *links[PRECISION_COUNT];
    Halo *halo;
};

size_t hopping_bytes(const Lattice *lattice) {
    const Space space = links_space(lattice);
    return vector_bytes(&space, SINGLE) + vector_bytes(&space, DOUBLE);
}

static size_t column_length(const Lattice *lattice) {
    return round_up((size_t)lattice->local[Y], CHUNK);
}

Hopping *hopping_create(const Lattice *lattice, Error *error) {
    Hopping *hopping = allocate_together(lattice->grid.comm, 1, sizeof *hopping, error);
    if (!hopping)
        return NULL;
    hopping->lattice = lattice;
    hopping->link_space = links_space(lattice);
    for (Precision precision = SINGLE; precision <= DOUBLE; precision++)
        hopping->links[precision] = vectors_create(&hopping->link_space, precision, 1, error);
    const size_t site_bytes = 2 * sizeof(Complex);
    hopping->halo = halo_create(
        &lattice->grid,
        (size_t[]){column_length(lattice) * site_bytes, 2 * lattice->half_row * site_bytes}, error);
    if (!error->failed)
        return hopping;
    hopping_destroy(hopping);
    return NULL;
}

void hopping_destroy(Hopping *hopping) {
    if (!hopping)
        return;
    free(hopping->links[SINGLE]);
    free(hopping->links[DOUBLE]);
    free(hopping->halo);
    free(hopping);
}

void hopping_load(Hopping *hopping, const Gauge *gauge, Boundary boundary) {
    links_from_angles(*hopping->links[DOUBLE], gauge, boundary);
    vector_scale(*hopping->links[SINGLE], 1, *hopping->links[DOUBLE]);
}

static void pack_face(const Lattice *lattice, Vector face, Vector in, int mu, Side side,
                      size_t bytes) {
    const int edge = side == FORWARD ? lattice->local[mu] - 1 : 0;
    for (int spin = 0; spin < 2; spin++) {
        if (!in.block[spin])
            continue;
        if (mu == Y) {
            memcpy(face.block[spin], (char *)in.block[spin] + (size_t)edge * bytes, bytes);
            continue;
        }
        // A half spinor lacks every other site of a column. Nobody reads what is sent for those.
        for (int y = 0; y < lattice->local[Y]; y++) {
            const size_t start = half_row_start(lattice, in, y, site_parity(lattice, edge, y));
            vector_set(face, spin, (size_t)y, vector_get(in, spin, start + (size_t)edge / 2));
        }
    }
}

static void start_exchange(Hopping *hopping, HopJob *job, int mu) {
    const Lattice *lattice = hopping->lattice;
    const Vector in = job->hop->in;
    const size_t length = mu == X ? column_length(lattice) : half_row_start(lattice, in, 1, EVEN);
    const size_t bytes = 2 * length * real_size(in.precision);
    for (Side side = BACKWARD; side <= FORWARD; side++) {
        pack_face(lattice, face_vector(hopping->halo->outgoing[mu][side], in, bytes), in, mu, side,
                  bytes);
        job->ghost[mu][side] = face_vector(hopping->halo->incoming[mu][side], in, bytes);
    }
    halo_start(hopping->halo, mu, in.block[0] && in.block[1] ? 2 * bytes : bytes);
}

typedef struct {
    const HopJob *job;
    HopRegion region;
} RegionJob;

static void hop_rows(const void *context, size_t begin, size_t end, double *sums) {
    static const HoppingKernels *const kernels[PRECISION_COUNT][ISA_COUNT] = {
        KERNEL_TABLE(hopping_kernels_single), KERNEL_TABLE(hopping_kernels_double)};
    const RegionJob *part = context;
    HopRegion rows = part->region;
    rows.end_row = rows.first_row + (int)end;
    rows.first_row += (int)begin;
    Products products;
    memcpy(&products, sums, sizeof products);
    kernels[part->job->links.precision][part->job->lattice->isa]->hop(part->job, rows, &products);
    memcpy(sums, &products, sizeof products);
}

static void hop_region(const HopJob *job, HopRegion region, double *sums) {
    if (region.first_row >= region.end_row || region.first >= region.end)
        return;
    threads_run(hop_rows, &(RegionJob){job, region}, (size_t)(region.end_row - region.first_row),
                THREAD_GRAIN / (region.end - region.first), PRODUCT_REALS, sums);
}

Products hopping_apply(Hopping *hopping, const Hop *hop) {
    const Lattice *lattice = hopping->lattice;
    HopJob job = {.lattice = lattice, .hop = hop, .links = *hopping->links[hop->in.precision]};
    const int rows = lattice->local[Y];
    const size_t width = lattice->half_row;
    HopRegion inner = {0, rows, 0, width};
    if (lattice->grid.shape[X] > 1) {
        start_exchange(hopping, &job, X);
        inner.first = CHUNK;
        inner.end = MAXIMUM(CHUNK, width - CHUNK);
    }
    if (lattice->grid.shape[Y] > 1) {
        start_exchange(hopping, &job, Y);
        inner.first_row = 1;
        inner.end_row = MAXIMUM(1, rows - 1);
    }
    double sums[PRODUCT_REALS] = {0};
    hop_region(&job, inner, sums);
    halo_finish(hopping->halo);
    hop_region(&job, (HopRegion){0, inner.first_row, 0, width}, sums);
    hop_region(&job, (HopRegion){inner.end_row, rows, 0, width}, sums);
    hop_region(&job, (HopRegion){inner.first_row, inner.end_row, 0, inner.first}, sums);
    hop_region(&job, (HopRegion){inner.first_row, inner.end_row, inner.end, width}, sums);
    Products products;
    memcpy(&products, sums, sizeof products);
    return products;
}

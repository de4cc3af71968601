#include "dirac/hopping.h"

#include "base/threads.h"
#include "dirac/hopping_kernels.h"
#include "dirac/links.h"

#include <string.h>

enum { THREAD_GRAIN = 1024 }; // entries of half rows below which another thread does not pay

enum { TANDEM_ENTRIES = 1024 }; // what two hops share of so many fits any second-level cache

enum { PREFETCH_ABOVE_BYTES = 3 << 20 }; // of links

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

// Starts the exchange of its input's faces.
static HopJob start_job(Hopping *hopping, const Hop *hop) {
    const Lattice *lattice = hopping->lattice;
    HopJob job = {.lattice = lattice, .hop = hop, .links = *hopping->links[hop->in.precision]};
    job.prefetches = vector_bytes(job.links.space, job.links.precision) > PREFETCH_ABOVE_BYTES;
    job.bypasses_cache = exceeds_caches(hop->out) && hop->out.block[0] != hop->in.block[0];
    for (int mu = X; mu <= Y; mu++)
        if (lattice->grid.shape[mu] > 1)
            start_exchange(hopping, &job, mu);
    return job;
}

// What lies a row, and so many chunks, away from other ranks.
static HopRegion inner_region(const Lattice *lattice, size_t chunks) {
    const int rows = lattice->grid.shape[Y] > 1;
    const size_t entries = lattice->grid.shape[X] > 1 ? chunks * CHUNK : 0;
    const size_t first = MINIMUM(entries, lattice->half_row);
    return (HopRegion){rows, MAXIMUM(rows, lattice->local[Y] - rows), first,
                       MAXIMUM(first, lattice->half_row - first)};
}

typedef struct {
    const HopJob *job;
    HopRegion region;
} Piece;

// The rows [begin, end) of the piece.
static void hop_rows(const void *context, size_t begin, size_t end, double *sums) {
    static const HoppingKernels *const kernels[PRECISION_COUNT][ISA_COUNT] = {
        KERNEL_TABLE(hopping_kernels_single), KERNEL_TABLE(hopping_kernels_double)};
    const Piece *piece = context;
    HopRegion rows = piece->region;
    rows.end_row = rows.first_row + (int)end;
    rows.first_row += (int)begin;
    if (begin >= end || rows.first >= rows.end)
        return;
    Products products;
    memcpy(&products, sums, sizeof products);
    kernels[piece->job->links.precision][piece->job->lattice->isa]->hop(piece->job, rows,
                                                                        &products);
    memcpy(sums, &products, sizeof products);
}

// Threads get the same rows whenever the region is the same.
static void share_rows(RangeTask *task, const void *context, HopRegion region, double *sums) {
    if (region.first_row < region.end_row && region.first < region.end)
        threads_run(task, context, (size_t)(region.end_row - region.first_row),
                    THREAD_GRAIN / (region.end - region.first), PRODUCT_REALS, sums);
}

// Waits for the faces, and does all that lies around the inner region.
static Products finish_job(Hopping *hopping, const HopJob *job, HopRegion inner, double *sums) {
    const size_t width = hopping->lattice->half_row;
    const HopRegion around[] = {{0, inner.first_row, 0, width},
                                {inner.end_row, hopping->lattice->local[Y], 0, width},
                                {inner.first_row, inner.end_row, 0, inner.first},
                                {inner.first_row, inner.end_row, inner.end, width}};
    halo_finish(hopping->halo);
    for (int i = 0; i < COUNT_OF(around); i++)
        share_rows(hop_rows, &(Piece){job, around[i]}, around[i], sums);
    Products products;
    memcpy(&products, sums, sizeof products);
    return products;
}

Products hopping_apply(Hopping *hopping, const Hop *hop) {
    const HopJob job = start_job(hopping, hop);
    const Piece inner = {&job, inner_region(hopping->lattice, 1)};
    double sums[PRODUCT_REALS] = {0};
    share_rows(hop_rows, &inner, inner.region, sums);
    return finish_job(hopping, &job, inner.region, sums);
}

// The second hop follows the first a few rows behind. A thread's first and last row, its seams,
// need rows of others and have to wait.
static void hop_in_tandem(const void *context, size_t begin, size_t end, double *sums) {
    const Piece *pieces = context;
    const size_t stride = 1 + TANDEM_ENTRIES / pieces->job->lattice->half_row;
    for (size_t row = begin; row < end; row += stride) {
        const size_t reached = MINIMUM(row + stride, end);
        hop_rows(&pieces[0], row, reached, sums);
        hop_rows(&pieces[1], MAXIMUM(row, begin + 2) - 1, reached - 1, sums);
    }
}

static void hop_seams(const void *piece, size_t begin, size_t end, double *sums) {
    hop_rows(piece, begin, begin + 1, sums);
    hop_rows(piece, MAXIMUM(begin + 1, end - 1), end, sums);
}

Products hopping_apply_twice(Hopping *hopping, const Hop *first, const Hop *second) {
    HopJob jobs[2] = {start_job(hopping, first)};
    jobs[1] =
        (HopJob){jobs[0].lattice, second, jobs[0].links, .bypasses_cache = jobs[0].bypasses_cache};
    jobs[0].bypasses_cache = false;

    const Piece pieces[2] = {{&jobs[0], inner_region(hopping->lattice, 1)},
                             {&jobs[1], inner_region(hopping->lattice, 2)}};
    double sums[PRODUCT_REALS] = {0};
    share_rows(hop_in_tandem, pieces, pieces[0].region, sums);
    finish_job(hopping, &jobs[0], pieces[0].region, sums);
    jobs[1] = start_job(hopping, second);
    share_rows(hop_seams, &pieces[1], pieces[0].region, sums);
    return finish_job(hopping, &jobs[1], pieces[1].region, sums);
}

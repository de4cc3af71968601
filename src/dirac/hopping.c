#include "dirac/hopping.h"

#include "base/threads.h"
#include "dirac/hopping_kernels.h"
#include "dirac/sub_block_kernels.h"

#include <string.h>

enum { THREAD_GRAIN = 1024 }; // entries of half rows below which another thread does not pay

// hopping_apply_twice alternates between its updates and hops after about this many entries of half
// rows. The links and spinors of such a stretch fit in any second-level cache.
enum { INTERLEAVED_ENTRIES = 1024 };

// Links larger than this come from main memory, and the kernel then prefetches them.
enum { PREFETCH_ABOVE_BYTES = 3 << 20 };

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
        // A half spinor lacks every other site of a column. What is sent for those is never read.
        for (int y = 0; y < lattice->local[Y]; y++) {
            const size_t start = half_row_start(lattice, in, y, site_parity(lattice, edge, y));
            vector_set(face, spin, (size_t)y, vector_get(in, spin, start + (size_t)edge / 2));
        }
    }
}

static void start_exchange(Links *links, HopJob *job, int mu) {
    const Lattice *lattice = links->lattice;
    const Vector in = job->hop->in;
    const size_t length = mu == X ? column_length(lattice) : half_row_start(lattice, in, 1, EVEN);
    const size_t bytes = 2 * length * real_size(in.precision);
    for (Side side = BACKWARD; side <= FORWARD; side++) {
        pack_face(lattice, face_vector(links->halo->outgoing[mu][side], in, bytes), in, mu, side,
                  bytes);
        job->ghost[mu][side] = face_vector(links->halo->incoming[mu][side], in, bytes);
    }
    halo_start(links->halo, mu, in.block[0] && in.block[1] ? 2 * bytes : bytes);
}

// Also starts to exchange the faces of the hop's input.
static HopJob start_job(Links *links, const Hop *hop) {
    const Lattice *lattice = links->lattice;
    HopJob job = {.lattice = lattice, .hop = hop, .links = *links->u[hop->in.precision]};
    job.prefetches = vector_bytes(job.links.space, job.links.precision) > PREFETCH_ABOVE_BYTES;
    job.bypasses_cache = exceeds_caches(hop->out) && hop->out.block[0] != hop->in.block[0];
    for (int mu = X; mu <= Y; mu++)
        if (lattice->grid.shape[mu] > 1)
            start_exchange(links, &job, mu);
    return job;
}

// The sites that are at least one row, and `chunks` chunks, away from any face shared with another
// rank. They can be computed while the faces travel.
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
} RegionJob;

// The rows [begin, end) of the region.
static void hop_rows(const void *context, size_t begin, size_t end, double *sums) {
    static const HoppingKernels *const kernels[PRECISION_COUNT][ISA_COUNT] = {
        KERNEL_TABLE(hopping_kernels_single), KERNEL_TABLE(hopping_kernels_double)};
    const RegionJob *part = context;
    HopRegion rows = part->region;
    rows.end_row = rows.first_row + (int)end;
    rows.first_row += (int)begin;
    if (begin >= end || rows.first >= rows.end)
        return;
    Products products;
    memcpy(&products, sums, sizeof products);
    kernels[part->job->links.precision][part->job->lattice->isa]->hop(part->job, rows, &products);
    memcpy(sums, &products, sizeof products);
}

// Divides the region's rows among the threads, always in the same way for the same region.
static void share_rows(RangeTask *task, const void *context, HopRegion region, double *sums) {
    if (region.first_row < region.end_row && region.first < region.end)
        threads_run(task, context, (size_t)(region.end_row - region.first_row),
                    THREAD_GRAIN / (region.end - region.first), sums ? PRODUCT_REALS : 0, sums);
}

// Waits for the faces, and then computes the sites outside the inner region.
static Products finish_job(Links *links, const HopJob *job, HopRegion inner, double *sums) {
    const size_t width = links->lattice->half_row;
    const HopRegion around[] = {{0, inner.first_row, 0, width},
                                {inner.end_row, links->lattice->local[Y], 0, width},
                                {inner.first_row, inner.end_row, 0, inner.first},
                                {inner.first_row, inner.end_row, inner.end, width}};
    halo_finish(links->halo);
    for (int i = 0; i < COUNT_OF(around); i++)
        share_rows(hop_rows, &(RegionJob){job, around[i]}, around[i], sums);
    Products products;
    memcpy(&products, sums, sizeof products);
    return products;
}

typedef struct {
    const Links *links;
    const Hop *hop;
} SubBlockJob;

static void hop_chunks(const void *context, size_t begin, size_t end, double *sums) {
    static const SubBlockKernels *const kernels[PRECISION_COUNT][ISA_COUNT] = {
        KERNEL_TABLE(sub_block_kernels_single), KERNEL_TABLE(sub_block_kernels_double)};
    const SubBlockJob *job = context;
    const Vector *in = &job->hop->in;
    kernels[in->precision][in->space->isa]->hop(job->links, job->hop, begin, end, (Products *)sums);
}

static bool is_in_sub_blocks(const Links *links, const Hop *hop) {
    return hop->in.space == &links->lattice->half_spinors_in_sub_blocks;
}

static Products hop_in_sub_blocks(const Links *links, const Hop *hop) {
    Products products = {0};
    threads_run(hop_chunks, &(SubBlockJob){links, hop}, hop->in.space->length[0] / CHUNK,
                THREAD_GRAIN / CHUNK, PRODUCT_REALS, (double *)&products);
    return products;
}

Products hopping_apply(Links *links, const Hop *hop) {
    if (is_in_sub_blocks(links, hop))
        return hop_in_sub_blocks(links, hop);
    const HopJob job = start_job(links, hop);
    const RegionJob inner = {&job, inner_region(links->lattice, 1)};
    double sums[PRODUCT_REALS] = {0};
    share_rows(hop_rows, &inner, inner.region, sums);
    return finish_job(links, &job, inner.region, sums);
}

// Two hops, and the updates before them, that move through a thread's rows together.
typedef struct {
    RegionJob hops[2];
    int update_count;
    const Combination *updates;
} Sweep;

// On the rows [begin, end), counted from the first of the inner region.
static void update_rows(const Sweep *sweep, ptrdiff_t begin, ptrdiff_t end) {
    const ptrdiff_t first = sweep->hops->region.first_row;
    const size_t width = sweep->hops->job->lattice->half_row;
    if (sweep->update_count > 0 && begin < end)
        vector_combine_part(sweep->update_count, sweep->updates, (size_t)(first + begin) * width,
                            (size_t)(first + end) * width);
}

static void update_first_and_last_row(const void *sweep, size_t begin, size_t end, double *sums) {
    (void)sums;
    update_rows(sweep, (ptrdiff_t)begin, (ptrdiff_t)begin + 1);
    update_rows(sweep, (ptrdiff_t)MAXIMUM(begin + 1, end - 1), (ptrdiff_t)end);
}

// Makes those updates that another thread or rank reads, and leaves the rest to the sweep.
static void update_edges(Sweep *sweep, const Lattice *lattice) {
    const HopRegion inner = sweep->hops->region;
    const int rows = inner.end_row - inner.first_row;
    if (sweep->update_count == 0)
        return;
    if (lattice->grid.shape[X] > 1 || rows == 0) {
        vector_combine_fused(sweep->update_count, sweep->updates);
        sweep->update_count = 0;
        return;
    }
    update_rows(sweep, -inner.first_row, 0);
    update_rows(sweep, rows, lattice->local[Y] - inner.first_row);
    share_rows(update_first_and_last_row, sweep, inner, NULL);
}

// Rows of a scratch vector stay in the cache if they share the memory of a few. Those near the
// edges of a thread's rows or of the rank's columns are needed later, and keep their own.
static RowRing ring_for(const RegionJob *first, size_t begin, size_t end, size_t stride) {
    if (!first->job->hop->is_scratch || first->job->lattice->grid.shape[X] > 1)
        return (RowRing){0};
    size_t length = 4;
    while (length < stride + 2)
        length *= 2;
    return (RowRing){first->region.first_row + (int)begin + 2, MAXIMUM((int)(end - begin) - 4, 0),
                     (int)length - 1};
}

// The updates run one row ahead of the first hop, and the second hop one row behind it. That leaves
// out a thread's first and last row, because they need rows that other threads may not have
// finished.
static void sweep_rows(const void *context, size_t begin, size_t end, double *sums) {
    const Sweep *sweep = context;
    HopJob jobs[2] = {*sweep->hops[0].job, *sweep->hops[1].job};
    const RegionJob first = {&jobs[0], sweep->hops[0].region};
    const RegionJob second = {&jobs[1], sweep->hops[1].region};
    const size_t stride = 1 + (INTERLEAVED_ENTRIES - 1) / jobs->lattice->half_row;
    jobs[0].out_ring = jobs[1].in_ring = ring_for(&first, begin, end, stride);
    for (size_t row = begin; row < end; row += stride) {
        const size_t reached = MINIMUM(row + stride, end);
        update_rows(sweep, (ptrdiff_t)row + 1, (ptrdiff_t)MINIMUM(reached + 1, end - 1));
        hop_rows(&first, row, reached, sums);
        hop_rows(&second, MAXIMUM(row, begin + 2) - 1, reached - 1, sums);
    }
}

static void hop_first_and_last_row(const void *part, size_t begin, size_t end, double *sums) {
    hop_rows(part, begin, begin + 1, sums);
    hop_rows(part, MAXIMUM(begin + 1, end - 1), end, sums);
}

Products hopping_apply_twice(Links *links, const Hop *first, const Hop *second) {
    const Lattice *lattice = links->lattice;
    if (is_in_sub_blocks(links, first)) {
        if (second->update_count > 0)
            vector_combine_fused(second->update_count, second->updates);
        hop_in_sub_blocks(links, first);
        return hop_in_sub_blocks(links, second);
    }
    HopJob jobs[2] = {{.lattice = lattice}};
    Sweep sweep = {{{&jobs[0], inner_region(lattice, 1)}, {&jobs[1], inner_region(lattice, 2)}},
                   second->update_count,
                   second->updates};
    const HopRegion inner = sweep.hops[0].region;
    update_edges(&sweep, lattice);
    jobs[0] = start_job(links, first);
    jobs[1] = (HopJob){lattice, second, jobs[0].links, .bypasses_cache = jobs[0].bypasses_cache};
    jobs[0].bypasses_cache = false;

    double sums[PRODUCT_REALS] = {0};
    share_rows(sweep_rows, &sweep, inner, sums);
    finish_job(links, &jobs[0], inner, sums);
    jobs[1] = start_job(links, second);
    share_rows(hop_first_and_last_row, &sweep.hops[1], inner, sums);
    return finish_job(links, &jobs[1], sweep.hops[1].region, sums);
}

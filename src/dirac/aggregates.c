#include "dirac/aggregates.h"

#include "base/memory.h"
#include "base/threads.h"
#include "dirac/aggregate_kernels.h"

enum { THREAD_GRAIN = 32 }; // aggregates below which another thread does not pay

int aggregate_count(int sites, int width) {
    return MINIMUM((sites + width / 2) / width + (2 * sites < width), sites / NARROWEST_AGGREGATE);
}

bool aggregates_start(Aggregates *aggregates, void *owner, const Coarse *fine, Coarse *coarse,
                      Error *error) {
    const Lattice *lattice = coarse->dirac->lattice;
    const int *sites = fine ? fine->sites : lattice->local;
    *aggregates = (Aggregates){
        lattice, fine, coarse, {sites[X], sites[Y]}, .components = fine ? COARSE_MODES : 1};
    const size_t places = (size_t)sites[X] * (size_t)sites[Y];
    const size_t site_bytes = site_entries(aggregates) * sizeof(PackedEntry);
    aggregates->p = owned_field(owner, places * site_bytes, error);
    aggregates->positions = owned_field(owner, places * sizeof(size_t), error);
    if (!fine)
        aggregates->half_positions = owned_field(owner, places * sizeof(size_t), error);
    aggregates->halo = owner_keep(
        owner,
        halo_create(coarse->grid,
                    (size_t[]){(size_t)sites[Y] * site_bytes, (size_t)sites[X] * site_bytes},
                    error),
        error);
    aggregates->modes = owned_vectors(owner, fine ? &fine->space : &lattice->spinors, SINGLE,
                                      COARSE_MODES + 1, error);
    return !error->failed;
}

// The first site of an aggregate. On the lattice, widths in x are even.
static int start_of(const Aggregates *aggregates, int mu, int aggregate) {
    const int step = !aggregates->fine && mu == X ? 2 : 1;
    const int steps = aggregates->sites[mu] >> (step - 1);
    // The quotient is exact enough in double precision, where dividing is far quicker.
    return step * (int)((double)steps * aggregate / aggregates->coarse->sites[mu]);
}

Aggregate aggregate_at(const Aggregates *aggregates, int x, int y) {
    Aggregate a = {.first = {start_of(aggregates, X, x), start_of(aggregates, Y, y)}};
    a.extent[X] = start_of(aggregates, X, x + 1) - a.first[X];
    a.extent[Y] = start_of(aggregates, Y, y + 1) - a.first[Y];
    a.first_place = (size_t)a.first[Y] * (size_t)aggregates->sites[X] +
                    (size_t)a.first[X] * (size_t)a.extent[Y];
    return a;
}

typedef struct {
    const Aggregates *aggregates;
    AggregateTask *task;
    const void *context;
} AggregateLoop;

static void run_rows(const void *context, size_t begin, size_t end, double *sums) {
    (void)sums;
    const AggregateLoop *loop = context;
    for (int y = (int)begin; y < (int)end; y++)
        for (int x = 0; x < loop->aggregates->coarse->sites[X]; x++)
            loop->task(loop->aggregates, x, y, loop->context);
}

void for_each_aggregate(const Aggregates *aggregates, AggregateTask *task, const void *context) {
    const int *counts = aggregates->coarse->sites;
    threads_run(run_rows, &(AggregateLoop){aggregates, task, context}, (size_t)counts[Y],
                (size_t)(THREAD_GRAIN / counts[X]), 0, NULL);
}

// The rows of one aggregate that vectors like `fine` have.
static AggregateRows rows_of(const Aggregates *aggregates, int x, int y, Vector fine) {
    const Aggregate a = aggregate_at(aggregates, x, y);
    const bool is_half = fine.space == &aggregates->lattice->half_spinors;
    return (AggregateRows){
        .p = aggregates->p + a.first_place * site_entries(aggregates),
        .positions = (is_half ? aggregates->half_positions : aggregates->positions) + a.first_place,
        .sites = a.extent[X] * a.extent[Y] / (is_half ? 2 : 1),
        .components = aggregates->components,
        .coarse_index = coarse_index(aggregates->coarse, x, y)};
}

typedef struct {
    TransferKernel *kernel;
    Vector fine, coarse;
} TransferJob;

static void transfer(const Aggregates *aggregates, int x, int y, const void *context) {
    const TransferJob *job = context;
    const AggregateRows rows = rows_of(aggregates, x, y, job->fine);
    job->kernel(&rows, &job->fine, &job->coarse);
}

static void restrict_to(void *aggregates, Vector coarse, Vector fine) {
    for_each_aggregate(aggregates, transfer,
                       &(TransferJob){aggregate_kernels(aggregates)->restrict_to, fine, coarse});
}

static void prolong_add(void *aggregates, Vector fine, Vector coarse) {
    for_each_aggregate(aggregates, transfer,
                       &(TransferJob){aggregate_kernels(aggregates)->prolong_add, fine, coarse});
}

Transfer aggregates_transfer(Aggregates *aggregates) {
    return (Transfer){aggregates, restrict_to, prolong_add};
}

static void list_positions(const Aggregates *aggregates, const Aggregate *a) {
    const Lattice *lattice = aggregates->lattice;
    for (int y = a->first[Y]; y < a->first[Y] + a->extent[Y]; y++)
        for (int x = a->first[X]; x < a->first[X] + a->extent[X]; x++) {
            const size_t place = place_of(aggregates, a, x, y);
            if (aggregates->fine) {
                aggregates->positions[place] = chunk_offset(coarse_index(aggregates->fine, x, y));
                continue;
            }
            aggregates->positions[place] = chunk_offset(spinor_index(lattice, x, y));
            aggregates->half_positions[place] =
                chunk_offset((size_t)y * lattice->half_row + (size_t)x / 2);
        }
}

static void orthonormalize(const Aggregates *aggregates, int x, int y, const void *images) {
    const Aggregate a = aggregate_at(aggregates, x, y);
    list_positions(aggregates, &a);
    const AggregateRows rows = rows_of(aggregates, x, y, *aggregates->modes);
    for (int spin = 0; spin < 2; spin++)
        aggregate_kernels(aggregates)->orthonormalize(&rows, spin, aggregates->modes, images);
}

void aggregates_orthonormalize(const Aggregates *aggregates, const Vector *images) {
    for_each_aggregate(aggregates, orthonormalize, images);
}

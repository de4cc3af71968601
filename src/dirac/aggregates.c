#include "dirac/aggregates.h"

#include "base/memory.h"
#include "base/threads.h"
#include "dirac/coarse_kernels.h"

#include <math.h>

enum { THREAD_GRAIN = 16 }; // aggregates below which another thread does not pay

// A face of an aggregate has the number of the coupling that crosses it. WHOLE means all its sites.
enum { WHOLE = OWN_SITE };

typedef enum { RESTRICT, PROLONG_ADD, PROLONG } TransferKind;

// A restriction or prolongation by a part of P: the modes [first_mode, end_mode), on one face.
typedef struct {
    const Aggregates *aggregates;
    TransferKind kind;
    Vector fine, coarse;
    int first_mode, end_mode;
    int face;
} TransferJob;

int aggregate_count(int sites, int width) {
    return MINIMUM((sites + width / 2) / width + (2 * sites < width), sites / NARROWEST_AGGREGATE);
}

bool aggregates_start(Aggregates *aggregates, const Coarse *fine, Coarse *coarse, Error *error) {
    const Lattice *lattice = coarse->dirac->lattice;
    *aggregates = (Aggregates){lattice, fine, .coarse = coarse};
    aggregates->ranges = allocate(2 * (size_t)coarse->sites[X], sizeof(int), error);
    aggregates->modes =
        vectors_create(fine ? &fine->space : &lattice->spinors, SINGLE, MODES + 2, error);
    aggregates->fine_work = aggregates->modes ? aggregates->modes + MODES : NULL;
    aggregates->coarse_work = vectors_create(&coarse->space, SINGLE, 1, error);
    return !error->failed;
}

void aggregates_release(Aggregates *aggregates) {
    free(aggregates->ranges);
    free(aggregates->modes);
    free(aggregates->coarse_work);
}

// The first site of an aggregate. On the lattice, widths in x are even.
static int start_of(const Aggregates *aggregates, int mu, int aggregate) {
    const int step = !aggregates->fine && mu == X ? 2 : 1;
    const int sites =
        aggregates->fine ? aggregates->fine->sites[mu] : aggregates->lattice->local[mu];
    return step * (int)((int64_t)(sites / step) * aggregate / aggregates->coarse->sites[mu]);
}

typedef struct {
    int begin, end;
} Range;

static Range sites_of(const TransferJob *job, int mu, int aggregate) {
    const Range all = {start_of(job->aggregates, mu, aggregate),
                       start_of(job->aggregates, mu, aggregate + 1)};
    if (job->face / 2 != mu)
        return all;
    return job->face % 2 == FORWARD ? (Range){all.end - 1, all.end}
                                    : (Range){all.begin, all.begin + 1};
}

static void add_line(Band *band, const TransferJob *job, int spin, size_t start,
                     size_t mode_start) {
    band->lines[band->line_count] = (float *)job->fine.block[spin] + 2 * start;
    band->mode_lines[band->line_count++] = 2 * mode_start;
}

static void list_lines(Band *band, const TransferJob *job, int spin, int y) {
    const Lattice *lattice = job->aggregates->lattice;
    const Coarse *fine = job->aggregates->fine;
    band->line_length = fine ? fine->row_length : lattice->half_row;
    if (fine) {
        add_line(band, job, spin, coarse_index(fine, 0, y), coarse_index(fine, 0, y));
        return;
    }
    for (int x = 0; x < 2; x++) {
        const Parity parity = site_parity(lattice, x, y);
        // An aggregate's first column has an even x, and its last an odd one.
        const bool misses_face = job->face / 2 == X && job->face % 2 != x;
        if (!misses_face && (parity == EVEN || job->fine.space == &lattice->spinors))
            add_line(band, job, spin, half_row_start(lattice, job->fine, y, parity),
                     half_row_start(lattice, *job->aggregates->modes, y, parity));
    }
}

static void transfer_band(const TransferJob *job, const int *begins, const int *ends, int spin,
                          int row) {
    const Coarse *coarse = job->aggregates->coarse;
    Band band = {.first_mode = job->first_mode,
                 .end_mode = job->end_mode,
                 .coarse_row = modes_at(job->coarse, spin, coarse_index(coarse, 0, row)),
                 .aggregate_count = coarse->sites[X],
                 .begins = begins,
                 .ends = ends};
    for (int mode = 0; mode < MODES; mode++)
        band.modes[mode] = job->aggregates->modes[mode].block[spin];
    const Range rows = sites_of(job, Y, row);
    for (int y = rows.begin; y < rows.end; y++)
        list_lines(&band, job, spin, y);
    if (job->kind == RESTRICT)
        coarse_kernels_for(job->fine)->restrict_band(&band);
    else
        coarse_kernels_for(job->fine)->prolong_band(&band, job->kind == PROLONG_ADD);
}

static void transfer_rows(const void *context, size_t begin, size_t end, double *sums) {
    (void)sums;
    const TransferJob *job = context;
    const int *ranges = job->aggregates->ranges;
    for (int row = (int)begin; row < (int)end; row++)
        for (int spin = 0; spin < 2; spin++)
            if (job->fine.block[spin])
                transfer_band(job, ranges, ranges + job->aggregates->coarse->sites[X], spin, row);
}

static void transfer(TransferJob job) {
    const int *counts = job.aggregates->coarse->sites;
    int *ranges = job.aggregates->ranges;
    for (int a = 0; a < counts[X]; a++) {
        const Range x = sites_of(&job, X, a);
        ranges[a] = job.aggregates->fine ? MODES * x.begin : x.begin / 2;
        ranges[counts[X] + a] = job.aggregates->fine ? MODES * x.end : (x.end + 1) / 2;
    }
    if (job.kind == RESTRICT)
        vector_zero(job.coarse);
    threads_run(transfer_rows, &job, (size_t)counts[Y], (size_t)(THREAD_GRAIN / counts[X]), 0,
                NULL);
}

static void restrict_to(void *aggregates, Vector coarse, Vector fine) {
    transfer((TransferJob){aggregates, RESTRICT, fine, coarse, 0, MODES, WHOLE});
}

static void prolong_add(void *aggregates, Vector fine, Vector coarse) {
    transfer((TransferJob){aggregates, PROLONG_ADD, fine, coarse, 0, MODES, WHOLE});
}

Transfer aggregates_transfer(Aggregates *aggregates) {
    return (Transfer){aggregates, restrict_to, prolong_add};
}

// Gram-Schmidt, twice, on all aggregates at once: a restriction gives the inner products.
bool aggregates_orthonormalize(const Aggregates *aggregates, const Vector *images, StopCheck stop) {
    const Vector work = *aggregates->coarse_work;
    for (int mode = 0; mode < MODES; mode++) {
        if (must_abandon(stop))
            return false;
        const Vector v = aggregates->modes[mode];
        if (images)
            vector_zero(images[mode]);
        for (int pass = 0; mode > 0 && pass < 2; pass++) {
            transfer((TransferJob){aggregates, RESTRICT, v, work, 0, mode, WHOLE});
            if (images)
                vector_accumulate(images[mode], 1, work);
            vector_scale(work, -1, work);
            transfer((TransferJob){aggregates, PROLONG_ADD, v, work, 0, mode, WHOLE});
        }
        transfer((TransferJob){aggregates, RESTRICT, v, work, mode, mode + 1, WHOLE});
        for (int spin = 0; spin < 2; spin++)
            for (size_t i = (size_t)mode; i < work.space->length[spin]; i += MODES) {
                const double square = creal(vector_get(work, spin, i));
                vector_set(work, spin, i, square > FLT_MIN ? 1 / sqrt(square) : 0);
                if (images)
                    vector_set(images[mode], spin, i, sqrt(square));
            }
        transfer((TransferJob){aggregates, PROLONG, v, work, mode, mode + 1, WHOLE});
    }
    return true;
}

// Finds one column of one coupling on all coarse sites, with one application of A. The input is a
// mode on one face of every aggregate. Whatever then appears on the opposite face has come from the
// neighbouring aggregate, because A couples nearest neighbours only.
static void probe(const Aggregates *aggregates, Operator *a, int coupling, int column) {
    const Vector *fine_work = aggregates->fine_work;
    const Vector work = *aggregates->coarse_work;
    const int spin = column / MODES;
    const int mode = column % MODES;
    Vector in = vector_block(aggregates->modes[mode], spin);
    if (coupling != OWN_SITE) {
        in = vector_block(fine_work[0], spin);
        for (size_t i = (size_t)mode; i < work.space->length[spin]; i += MODES)
            vector_set(work, spin, i, 1);
        vector_zero(in);
        transfer((TransferJob){aggregates, PROLONG, in, work, mode, mode + 1, coupling ^ 1});
    }
    operator_apply(a, fine_work[1], in);
    transfer((TransferJob){aggregates, RESTRICT, fine_work[1], work, 0, MODES, coupling});
    coarse_set_column(aggregates->coarse, coupling, column, work);
}

bool aggregates_project(const Aggregates *aggregates, Operator *a, StopCheck stop) {
    for (int column = 0; column < CHUNK; column++) {
        if (must_abandon(stop))
            return false;
        for (int coupling = OWN_SITE; coupling >= 0; coupling--)
            probe(aggregates, a, coupling, column);
    }
    return true;
}

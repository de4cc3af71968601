#include "dirac/aggregates.h"

#include "base/memory.h"
#include "base/threads.h"
#include "dirac/coarse_kernels.h"

#include <math.h>

enum { THREAD_GRAIN = 16 }; // aggregates below which another thread does not pay

// A face of each aggregate is numbered like the coupling that crosses it.
enum { WHOLE = OWN_SITE };

typedef enum { RESTRICT, PROLONG_ADD, PROLONG } Way;

// A transfer with a part of P.
typedef struct {
    const Aggregates *aggregates;
    Way way;
    Vector fine, coarse;
    int first_mode, end_mode;
    int face;
} Move;

int aggregate_count(int sites, int width) {
    return MINIMUM((sites + width / 2) / width + (2 * sites < width), sites / NARROWEST_AGGREGATE);
}

// The first site of an aggregate. On the lattice, widths are even.
static int start_of(const Aggregates *aggregates, int mu, int aggregate) {
    const int step = !aggregates->fine && mu == X ? 2 : 1;
    const int sites =
        aggregates->fine ? aggregates->fine->sites[mu] : aggregates->lattice->local[mu];
    return step * (int)((int64_t)(sites / step) * aggregate / aggregates->coarse->sites[mu]);
}

typedef struct {
    int begin, end;
} Range;

static Range sites_of(const Move *move, int mu, int aggregate) {
    const Range all = {start_of(move->aggregates, mu, aggregate),
                       start_of(move->aggregates, mu, aggregate + 1)};
    if (move->face / 2 != mu)
        return all;
    return move->face % 2 == FORWARD ? (Range){all.end - 1, all.end}
                                     : (Range){all.begin, all.begin + 1};
}

static void add_line(Band *band, const Move *move, int spin, size_t start, size_t mode_start) {
    band->lines[band->line_count] = (float *)move->fine.block[spin] + 2 * start;
    band->mode_lines[band->line_count++] = 2 * mode_start;
}

static void list_lines(Band *band, const Move *move, int spin, int y) {
    const Lattice *lattice = move->aggregates->lattice;
    const Coarse *fine = move->aggregates->fine;
    band->line_length = fine ? fine->row_length : lattice->half_row;
    if (fine) {
        add_line(band, move, spin, coarse_index(fine, 0, y), coarse_index(fine, 0, y));
        return;
    }
    for (int x = 0; x < 2; x++) {
        const Parity parity = site_parity(lattice, x, y);
        // An aggregate's first column has an even x, and its last an odd one.
        const bool misses_face = move->face / 2 == X && move->face % 2 != x;
        if (!misses_face && (parity == EVEN || move->fine.space == &lattice->spinors))
            add_line(band, move, spin, half_row_start(lattice, move->fine, y, parity),
                     half_row_start(lattice, *move->aggregates->modes, y, parity));
    }
}

static void move_band(const Move *move, const int *begins, const int *ends, int spin, int row) {
    const Coarse *coarse = move->aggregates->coarse;
    Band band = {.first_mode = move->first_mode,
                 .end_mode = move->end_mode,
                 .coarse_row = modes_at(move->coarse, spin, coarse_index(coarse, 0, row)),
                 .aggregate_count = coarse->sites[X],
                 .begins = begins,
                 .ends = ends};
    for (int mode = 0; mode < MODES; mode++)
        band.modes[mode] = move->aggregates->modes[mode].block[spin];
    const Range rows = sites_of(move, Y, row);
    for (int y = rows.begin; y < rows.end; y++)
        list_lines(&band, move, spin, y);
    if (move->way == RESTRICT)
        coarse_kernels_for(move->fine)->restrict_band(&band);
    else
        coarse_kernels_for(move->fine)->prolong_band(&band, move->way == PROLONG_ADD);
}

static void move_rows(const void *context, size_t begin, size_t end, double *sums) {
    (void)sums;
    const Move *move = context;
    const int *ranges = move->aggregates->ranges;
    for (int row = (int)begin; row < (int)end; row++)
        for (int spin = 0; spin < 2; spin++)
            if (move->fine.block[spin])
                move_band(move, ranges, ranges + move->aggregates->coarse->sites[X], spin, row);
}

static void perform(Move move) {
    const int *counts = move.aggregates->coarse->sites;
    int *ranges = move.aggregates->ranges;
    for (int a = 0; a < counts[X]; a++) {
        const Range x = sites_of(&move, X, a);
        ranges[a] = move.aggregates->fine ? MODES * x.begin : x.begin / 2;
        ranges[counts[X] + a] = move.aggregates->fine ? MODES * x.end : (x.end + 1) / 2;
    }
    if (move.way == RESTRICT)
        vector_zero(move.coarse);
    threads_run(move_rows, &move, (size_t)counts[Y], (size_t)(THREAD_GRAIN / counts[X]), 0, NULL);
}

static void restrict_to(void *aggregates, Vector coarse, Vector fine) {
    perform((Move){aggregates, RESTRICT, fine, coarse, 0, MODES, WHOLE});
}

static void prolong_add(void *aggregates, Vector fine, Vector coarse) {
    perform((Move){aggregates, PROLONG_ADD, fine, coarse, 0, MODES, WHOLE});
}

Transfer aggregates_transfer(Aggregates *aggregates) {
    return (Transfer){aggregates, restrict_to, prolong_add};
}

void aggregates_orthonormalize(const Aggregates *aggregates, Vector work, const Vector *images) {
    for (int mode = 0; mode < MODES; mode++) {
        const Vector v = aggregates->modes[mode];
        if (images)
            vector_zero(images[mode]);
        for (int pass = 0; mode > 0 && pass < 2; pass++) {
            perform((Move){aggregates, RESTRICT, v, work, 0, mode, WHOLE});
            if (images)
                vector_accumulate(images[mode], 1, work);
            vector_scale(work, -1, work);
            perform((Move){aggregates, PROLONG_ADD, v, work, 0, mode, WHOLE});
        }
        perform((Move){aggregates, RESTRICT, v, work, mode, mode + 1, WHOLE});
        for (int spin = 0; spin < 2; spin++)
            for (size_t i = (size_t)mode; i < work.space->length[spin]; i += MODES) {
                const double square = creal(vector_get(work, spin, i));
                vector_set(work, spin, i, square > FLT_MIN ? 1 / sqrt(square) : 0);
                if (images)
                    vector_set(images[mode], spin, i, sqrt(square));
            }
        perform((Move){aggregates, PROLONG, v, work, mode, mode + 1, WHOLE});
    }
}

// What A carries from one face of the aggregates to the opposite face has come from a neighbour,
// so one application gives a column of that coupling on all sites.
static void probe(const Aggregates *aggregates, Operator *a, const Vector *fine_work, Vector work,
                  int coupling, int column) {
    const int spin = column / MODES;
    const int mode = column % MODES;
    Vector in = vector_block(aggregates->modes[mode], spin);
    if (coupling != OWN_SITE) {
        in = vector_block(fine_work[0], spin);
        for (size_t i = (size_t)mode; i < work.space->length[spin]; i += MODES)
            vector_set(work, spin, i, 1);
        vector_zero(in);
        perform((Move){aggregates, PROLONG, in, work, mode, mode + 1, coupling ^ 1});
    }
    operator_apply(a, fine_work[1], in);
    perform((Move){aggregates, RESTRICT, fine_work[1], work, 0, MODES, coupling});
    coarse_set_column(aggregates->coarse, coupling, column, work);
}

void aggregates_project(const Aggregates *aggregates, Operator *a, const Vector *fine_work,
                        Vector work) {
    for (int column = 0; column < CHUNK; column++)
        for (int coupling = OWN_SITE; coupling >= 0; coupling--)
            probe(aggregates, a, fine_work, work, coupling, column);
}

#include "matrix/hermitian.h"

#include "base/ranks.h"

#include <math.h>

// a_ij and conj(a_ji) may differ by this share of the largest entry in row i or that in row j,
// whichever is smaller. A bound relative to the entry itself would refuse a product such as P^T D
// P, where entries cancel; one relative to the whole matrix would hide the errors of its small
// rows.
#define ROUNDING 1e-13

enum { MOST_IN_TRANSIT = 1 << 18 }; // entries that a rank receives at once

// An entry on its way to the rank that has its mirror image.
typedef struct {
    MatrixEntry entry;
    double row_maximum;
} SentEntry;

typedef struct {
    double difference; // 0 if there is none
    MatrixEntry upper; // on or above the diagonal
    Complex lower;
} Mismatch;

typedef struct {
    const BlockRows *rows;
    const MatrixEntries *entries;
    double *row_maxima;
    SentEntry *outgoing, *incoming;
    Portions sent, received;
    Mismatch worst;
} Search;

static int owner_of_column(const BlockRows *rows, int ranks, const MatrixEntry *entry) {
    const int block = entry->column >= rows->size[0];
    return rows_owner(rows, ranks, block, entry->column - block * rows->size[0]);
}

// Ties go to the first entry, so that the message does not depend on the ranks.
static void keep_worse(Mismatch *worst, Mismatch other) {
    if (other.difference > worst->difference ||
        (other.difference == worst->difference && compare_entries(&other.upper, &worst->upper) < 0))
        *worst = other;
}

static void compare_with_mirror(Search *search, const SentEntry *sent) {
    const MatrixEntries *own = search->entries;
    const MatrixEntry entry = sent->entry;
    MatrixEntry mirror = {entry.column, entry.row, 0};
    const MatrixEntry *found =
        own->count ? bsearch(&mirror, own->at, own->count, sizeof mirror, compare_entries) : NULL;
    mirror.value = found ? found->value : 0;
    const double difference = cabs(entry.value - conj(mirror.value));
    const double scale =
        fmin(sent->row_maximum, search->row_maxima[rows_find(search->rows, mirror.row)]);
    if (difference > ROUNDING * scale)
        keep_worse(&search->worst, entry.row <= entry.column
                                       ? (Mismatch){difference, entry, mirror.value}
                                       : (Mismatch){difference, mirror, entry.value});
}

// Sends this rank's entries from `begin` to before `end`, and compares those that it receives.
static void compare_batch(Search *search, size_t begin, size_t end) {
    const BlockRows *rows = search->rows;
    const MatrixEntry *at = search->entries->at;
    const int ranks = rank_count(rows->comm);
    const Portions sent = search->sent;
    const Portions received = search->received;
    for (int rank = 0; rank < ranks; rank++)
        sent.counts[rank] = 0;
    for (size_t k = begin; k < end; k++)
        sent.counts[owner_of_column(rows, ranks, &at[k])]++;
    exchange_counts(rows->comm, sent.counts, received.counts);
    int total = 0;
    for (int rank = 0, next = 0; rank < ranks; total += received.counts[rank++]) {
        sent.starts[rank] = next += sent.counts[rank]; // the end; packing moves it to the start
        received.starts[rank] = total;
    }
    for (size_t k = begin; k < end; k++)
        search->outgoing[--sent.starts[owner_of_column(rows, ranks, &at[k])]] =
            (SentEntry){at[k], search->row_maxima[rows_find(rows, at[k].row)]};
    exchange_portions(rows->comm, sizeof(SentEntry), search->outgoing, sent, search->incoming,
                      received);
    for (int k = 0; k < total; k++)
        compare_with_mirror(search, &search->incoming[k]);
}

static Phrase describe(Mismatch worst) {
    const long long row = worst.upper.row + 1;
    const long long column = worst.upper.column + 1;
    if (row == column)
        return phrase("entry (%lld, %lld) has the imaginary part %.3g", row, row,
                      cimag(worst.upper.value));
    return phrase("entry (%lld, %lld) differs by %.3g from the conjugate of entry (%lld, %lld)",
                  row, column, worst.difference, column, row);
}

bool find_asymmetry(const BlockRows *rows, const MatrixEntries *entries, Phrase *asymmetry,
                    Error *error) {
    const size_t ranks = (size_t)rank_count(rows->comm);
    const size_t batch = MAXIMUM(MOST_IN_TRANSIT / ranks, 1);
    Search search = {rows,
                     entries,
                     allocate(rows->count[0] + rows->count[1], sizeof(double), error),
                     allocate(batch, sizeof(SentEntry), error),
                     allocate(batch * ranks, sizeof(SentEntry), error),
                     .worst.difference = 0};
    int *counts = allocate(4 * ranks, sizeof *counts, error);
    Mismatch *by_rank = allocate_together(rows->comm, ranks, sizeof *by_rank, error);
    *asymmetry = (Phrase){""};
    if (by_rank && search.row_maxima && search.outgoing && search.incoming && counts) {
        search.sent = (Portions){counts, counts + ranks};
        search.received = (Portions){counts + 2 * ranks, counts + 3 * ranks};
        for (size_t k = 0; k < entries->count; k++) {
            double *maximum = &search.row_maxima[rows_find(rows, entries->at[k].row)];
            *maximum = fmax(*maximum, cabs(entries->at[k].value));
        }
        for (size_t begin = 0; !all_agree(rows->comm, begin >= entries->count); begin += batch)
            compare_batch(&search, begin, MINIMUM(begin + batch, entries->count));
        gather_on_all(rows->comm, &search.worst, by_rank, sizeof *by_rank);
        for (size_t rank = 0; rank < ranks; rank++)
            keep_worse(&search.worst, by_rank[rank]);
        if (search.worst.difference > 0)
            *asymmetry = describe(search.worst);
    }
    free(by_rank);
    free(search.row_maxima);
    free(search.outgoing);
    free(search.incoming);
    free(counts);
    return !error->failed;
}

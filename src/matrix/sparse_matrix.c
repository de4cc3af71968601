#include "matrix/sparse_matrix.h"

#include "base/checksum.h"
#include "base/memory.h"
#include "base/ranks.h"
#include "matrix/hermitian.h"

#include <limits.h>

// How each rank gets the entries of one block of a vector that its rows need, its own included.
typedef struct {
    Portions to_ranks, from_ranks;
    int64_t *sent; // positions in this rank's part
    int sent_count;
    Complex *outgoing, *needed;
} Gather;

// Compressed rows, with columns that count within a Gather's `needed`.
typedef struct {
    size_t *starts;
    int *columns;
    Complex *values;
} Block;

typedef struct {
    PlainOperator plain;
    Gather gathers[2];
    Block blocks[2][2];
    Phrase asymmetry;
} SparseMatrix;

static void apply(void *context, Complex *const out[2], const Complex *const in[2]) {
    const SparseMatrix *matrix = context;
    const BlockRows *rows = &matrix->plain.rows;
    for (int j = 0; j < 2; j++) {
        const Gather *g = &matrix->gathers[j];
        if (!in[j])
            continue;
        for (int k = 0; k < g->sent_count; k++)
            g->outgoing[k] = in[j][g->sent[k]];
        exchange_portions(rows->comm, sizeof(Complex), g->outgoing, g->to_ranks, g->needed,
                          g->from_ranks);
        for (int i = 0; i < 2; i++) {
            const Block *block = &matrix->blocks[i][j];
            for (size_t row = 0; out[i] && row < rows->count[i]; row++)
                for (size_t k = block->starts[row]; k < block->starts[row + 1]; k++)
                    out[i][row] += block->values[k] * g->needed[block->columns[k]];
        }
    }
}

static int compare_indices(const void *a, const void *b) {
    return (*(const int64_t *)a > *(const int64_t *)b) -
           (*(const int64_t *)a < *(const int64_t *)b);
}

static void merge_repeats(MatrixEntries *entries) {
    if (entries->count == 0)
        return;
    qsort(entries->at, entries->count, sizeof *entries->at, compare_entries);
    size_t last = 0;
    for (size_t k = 1; k < entries->count; k++)
        if (compare_entries(&entries->at[k], &entries->at[last]) == 0)
            entries->at[last].value += entries->at[k].value;
        else
            entries->at[++last] = entries->at[k];
    entries->count = last + 1;
}

static uint64_t term_of(int64_t row, int64_t column, Complex value) {
    const double parts[2] = {creal(value) + 0.0, cimag(value) + 0.0}; // turns -0 into +0
    const uint64_t place = checksum_term((uint64_t)column, (uint64_t)row);
    return value == 0 ? 0 : checksum_term(checksum_of_bytes(parts, sizeof parts), place);
}

static uint64_t checksum_of(const PlainOperator *plain, const MatrixEntries *entries) {
    uint64_t sum = 0;
    for (size_t k = 0; k < entries->count; k++)
        sum += term_of(entries->at[k].row, entries->at[k].column, entries->at[k].value);
    sum_integers_over_ranks(plain->rows.comm, &sum, 1);
    return sum + (uint64_t)plain->space.dimension;
}

static double largest_entry(Comm comm, const MatrixEntries *entries) {
    double largest = 0;
    for (size_t k = 0; k < entries->count; k++)
        largest = fmax(largest, cabs(entries->at[k].value));
    return max_over_ranks(comm, largest);
}

// The columns of block j that occur, in order and counted within the block. Returns how many.
static int list_columns(const BlockRows *rows, const MatrixEntries *entries, int j,
                        int64_t *columns) {
    size_t count = 0;
    for (size_t k = 0; k < entries->count; k++)
        if ((entries->at[k].column >= rows->size[0]) == j)
            columns[count++] = entries->at[k].column - j * rows->size[0];
    qsort(columns, count, sizeof *columns, compare_indices);
    int kept = 0;
    for (size_t k = 0; k < count; k++)
        if (kept == 0 || columns[k] != columns[kept - 1])
            columns[kept++] = columns[k];
    return kept;
}

static int64_t accumulate(Portions portions, int ranks) {
    int64_t total = 0;
    for (int rank = 0; rank < ranks; total += portions.counts[rank++])
        portions.starts[rank] = (int)MINIMUM(total, INT_MAX);
    return total;
}

static bool plan_gather(SparseMatrix *matrix, int j, const int64_t *columns, int count,
                        Error *error) {
    const BlockRows *rows = &matrix->plain.rows;
    Gather *g = &matrix->gathers[j];
    const int ranks = rank_count(rows->comm);
    int *counts = owned_array(matrix, 4 * (size_t)ranks, sizeof *counts, error);
    if (!counts)
        return false;
    int *starts = counts + 2 * (size_t)ranks;
    g->to_ranks = (Portions){counts, starts};
    g->from_ranks = (Portions){counts + ranks, starts + ranks};
    for (int k = 0; k < count; k++)
        g->from_ranks.counts[rows_owner(rows, ranks, j, columns[k])]++;
    exchange_counts(rows->comm, g->from_ranks.counts, g->to_ranks.counts);
    accumulate(g->from_ranks, ranks);
    const int64_t total = accumulate(g->to_ranks, ranks);
    if (total > INT_MAX)
        error_set(error, "a rank would have to send more than 2^31 numbers at once");
    g->sent_count = (int)MINIMUM(total, INT_MAX);
    g->sent = owned_array(matrix, (size_t)g->sent_count, sizeof *g->sent, error);
    g->outgoing = owned_array(matrix, (size_t)g->sent_count, sizeof *g->outgoing, error);
    g->needed = owned_array(matrix, (size_t)count, sizeof *g->needed, error);
    if (error->failed)
        return false;
    exchange_portions(rows->comm, sizeof *columns, columns, g->from_ranks, g->sent, g->to_ranks);
    for (int k = 0; k < g->sent_count; k++)
        g->sent[k] -= rows->first[j];
    return true;
}

static bool is_in_block(const BlockRows *rows, const MatrixEntry *entry, int i, int j) {
    return (entry->row >= rows->size[0]) == i && (entry->column >= rows->size[0]) == j;
}

static void compress(SparseMatrix *matrix, const MatrixEntries *entries, int i, int j,
                     const int64_t *columns, int column_count, Error *error) {
    const BlockRows *rows = &matrix->plain.rows;
    Block *block = &matrix->blocks[i][j];
    size_t count = 0;
    for (size_t k = 0; k < entries->count; k++)
        count += is_in_block(rows, &entries->at[k], i, j);
    *block = (Block){owned_array(matrix, rows->count[i] + 1, sizeof(size_t), error),
                     owned_array(matrix, count, sizeof(int), error),
                     owned_array(matrix, count, sizeof(Complex), error)};
    if (error->failed)
        return;
    for (size_t k = 0, next = 0; k < entries->count; k++) {
        const MatrixEntry *e = &entries->at[k];
        if (!is_in_block(rows, e, i, j))
            continue;
        const int64_t *found = bsearch(&(int64_t){e->column - j * rows->size[0]}, columns,
                                       (size_t)column_count, sizeof *columns, compare_indices);
        block->columns[next] = (int)(found - columns);
        block->values[next++] = e->value;
        block->starts[e->row - i * rows->size[0] - rows->first[i] + 1]++;
    }
    for (size_t row = 0; row < rows->count[i]; row++)
        block->starts[row + 1] += block->starts[row];
}

PlainOperator *sparse_matrix_create(BlockRows rows, MatrixEntries *entries, Isa isa, Error *error) {
    merge_repeats(entries);
    int64_t *columns = allocate(entries->count, sizeof *columns, error);
    SparseMatrix *matrix = owner_create(rows.comm, sizeof *matrix, error);
    if (matrix && columns && plain_operator_start(&matrix->plain, rows, isa, apply, matrix, error))
        for (int j = 0; j < 2; j++) {
            const int count = list_columns(&rows, entries, j, columns);
            for (int i = 0; i < 2; i++)
                compress(matrix, entries, i, j, columns, count, error);
            plan_gather(matrix, j, columns, count, error);
        }
    free(columns);
    if (matrix && !error->failed && find_asymmetry(&rows, entries, &matrix->asymmetry, error)) {
        matrix->plain.checksum = checksum_of(&matrix->plain, entries);
        matrix->plain.a.exponent = exponent_of(largest_entry(rows.comm, entries));
        matrix->plain.a.hermitian = !*matrix->asymmetry.text;
        matrix->plain.a.asymmetry = matrix->plain.a.hermitian ? NULL : matrix->asymmetry.text;
        return &matrix->plain;
    }
    owner_destroy(matrix);
    return NULL;
}

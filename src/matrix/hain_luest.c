#include "matrix/hain_luest.h"

#include "base/memory.h"
#include "base/ranks.h"

#include <math.h>
#include <string.h>

enum { SMALLEST_GRID = 7 };

// Counting points from 0 here, rank r owns those with (j + 1) h in (r / ranks, (r + 1) / ranks].
static int64_t first_point(int64_t n, int rank, int ranks) {
    return MINIMUM((n + 1) * rank / ranks, n);
}

static int owner_of(int64_t point, int64_t n, int ranks) {
    return point < 0 || point >= n ? MPI_PROC_NULL : (int)(((point + 1) * ranks - 1) / (n + 1));
}

// out += side * (in_(j-1) + in_(j+1)) + centre * in_j, with zeros beyond the ends.
static void add_stencil(const HainLuest *matrix, Complex *out, const Complex *in, double side,
                        double centre) {
    const BlockRows *rows = &matrix->plain.rows;
    const size_t count = rows->count[0];
    if (count == 0)
        return;
    Complex beyond[2] = {0, 0};
    for (int end = 0; end < 2 && !is_alone(rows->comm); end++)
        MPI_Sendrecv(in + (end ? count - 1 : 0), 2, MPI_DOUBLE, matrix->neighbours[end], end,
                     &beyond[!end], 2, MPI_DOUBLE, matrix->neighbours[!end], end, rows->comm.mpi,
                     MPI_STATUS_IGNORE);
    for (size_t j = 0; j < count; j++)
        out[j] +=
            side * ((j > 0 ? in[j - 1] : beyond[0]) + (j + 1 < count ? in[j + 1] : beyond[1])) +
            centre * in[j];
}

static void apply(void *context, Complex *const out[2], const Complex *const in[2]) {
    const HainLuest *matrix = context;
    const size_t count = matrix->plain.rows.count[0];
    const double steps = (double)matrix->plain.rows.size[0] + 1;
    if (out[0] && in[0])
        add_stencil(matrix, out[0], in[0], -steps * steps, 2 * steps * steps);
    for (int i = 0; i < 2; i++)
        for (size_t j = 0; out[i] && in[!i] && j < count; j++)
            out[i][j] += in[!i][j];
    for (size_t j = 0; out[1] && in[1] && j < count; j++)
        out[1][j] += matrix->q[j] * in[1][j];
}

HainLuest *hain_luest_create(Comm comm, int64_t n, Transposition op, Isa isa, Error *error) {
    const int rank = own_rank(comm);
    const int ranks = rank_count(comm);
    const int64_t first = first_point(n, rank, ranks);
    const int64_t end = first_point(n, rank + 1, ranks);
    const size_t count = (size_t)(end - first);
    const BlockRows rows = {comm, {n, n}, {first, first}, .count = {count, count}};
    HainLuest *matrix = owner_create(comm, sizeof *matrix, error);
    if (!matrix)
        return NULL;
    matrix->q = owned_field(matrix, count * sizeof *matrix->q, error);
    if (!plain_operator_start(&matrix->plain, rows, isa, apply, matrix, error))
        return owner_finish(matrix, error);
    matrix->neighbours[0] = owner_of(first - 1, n, ranks);
    matrix->neighbours[1] = owner_of(end, n, ranks);
    for (int64_t j = first; j < end && !is_dry_run(); j++) {
        const Complex q = -3 + 2 * cexp(2 * M_PI * I * (double)(j + 1) / (double)(n + 1));
        matrix->q[j - first] = op == ADJOINT ? conj(q) : q;
    }
    return matrix;
}

int64_t hain_luest_coarsest(int64_t n) {
    while (n > SMALLEST_GRID && n % 2 == 1)
        n /= 2;
    return n;
}

bool hain_luest_coarsen(HainLuest *matrix, Error *error) {
    const BlockRows *rows = &matrix->plain.rows;
    const int64_t n = rows->size[0];
    if (matrix->coarser || hain_luest_coarsest(n) == n)
        return true;
    matrix->coarser = owner_adopt(
        matrix, hain_luest_create(rows->comm, n / 2, PLAIN, matrix->plain.space.isa, error), error);
    return matrix->coarser && hain_luest_coarsen(matrix->coarser, error);
}

// Where a coarse point lies among this rank's fine ones.
static size_t fine_point(const HainLuest *matrix, size_t coarse) {
    const int64_t point = matrix->coarser->plain.rows.first[0] + (int64_t)coarse;
    return (size_t)(2 * point + 1 - matrix->plain.rows.first[0]);
}

static void restrict_to(void *context, Vector coarse, Vector fine) {
    const HainLuest *matrix = context;
    const size_t count = matrix->plain.rows.count[0];
    Complex *given = matrix->plain.scratch;
    Complex *smooth = given + 2 * count;
    rows_export(&matrix->plain.rows, given, fine);
    vector_zero(coarse);
    for (int block = 0; block < 2; block++) {
        memset(smooth, 0, count * sizeof *smooth);
        add_stencil(matrix, smooth, given + (size_t)block * count, 0.25, 0.5);
        for (size_t j = 0; j < matrix->coarser->plain.rows.count[0]; j++)
            vector_set(coarse, block, j, smooth[fine_point(matrix, j)]);
    }
}

static void prolong_add(void *context, Vector fine, Vector coarse) {
    const HainLuest *matrix = context;
    const size_t count = matrix->plain.rows.count[0];
    Complex *sum = matrix->plain.scratch;
    Complex *spread = sum + 2 * count;
    rows_export(&matrix->plain.rows, sum, fine);
    for (int block = 0; block < 2; block++) {
        memset(spread, 0, count * sizeof *spread);
        for (size_t j = 0; j < matrix->coarser->plain.rows.count[0]; j++)
            spread[fine_point(matrix, j)] = vector_get(coarse, block, j);
        add_stencil(matrix, sum + (size_t)block * count, spread, 0.5, 1);
    }
    rows_import(&matrix->plain.rows, fine, sum);
}

Transfer hain_luest_transfer(HainLuest *matrix) {
    return (Transfer){matrix, restrict_to, prolong_add};
}

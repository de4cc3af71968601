#include "linalg/dense.h"

#include "base/memory.h"

#undef NDEBUG // a new method that outgrows its arena must stop, in any build
#include <assert.h>
#include <cblas.h>
#include <lapacke.h>
#include <math.h>
#include <string.h>

enum { LAPACK_BLOCK = 32 }; // workspace per column that lets LAPACK use its blocked algorithms

Matrix matrix_new(Arena *arena, int rows, int columns) {
    const int stride = MAXIMUM(rows, 1);
    const size_t count = (size_t)stride * (size_t)columns;
    assert(arena->used + count <= arena->capacity);
    const Matrix a = {arena->data + arena->used, rows, columns, stride};
    arena->used += count;
    memset(a.data, 0, count * sizeof *a.data);
    return a;
}

// Zeroed room for `count` complex numbers, or twice as many reals or integers.
static void *workspace(Arena *arena, int count) {
    return matrix_new(arena, count, 1).data;
}

void matrix_share(Comm comm, Matrix a) {
    broadcast(comm, a.data, (size_t)(a.stride * (a.columns - 1) + a.rows) * sizeof *a.data);
}

Matrix matrix_clone(Arena *arena, Matrix a) {
    const Matrix copy = matrix_new(arena, a.rows, a.columns);
    matrix_add(copy, 1, PLAIN, a);
    return copy;
}

void matrix_add(Matrix c, Complex weight, Transposition op, Matrix a) {
    for (int j = 0; j < c.columns; j++)
        for (int i = 0; i < c.rows; i++)
            AT(c, i, j) += weight * (op == PLAIN ? AT(a, i, j) : conj(AT(a, j, i)));
}

// C's own product checks for infinities, which keeps a loop from being vectorised.
static inline Complex times(Complex a, Complex b) {
    return CMPLX(creal(a) * creal(b) - cimag(a) * cimag(b),
                 creal(a) * cimag(b) + cimag(a) * creal(b));
}

// Runs down the columns of a.
static void add_own_product(Matrix c, Complex weight, Transposition op, Matrix a, Matrix b) {
    for (int j = 0; j < c.columns; j++) {
        if (op == PLAIN) {
            for (int n = 0; n < b.rows; n++) {
                const Complex factor = weight * AT(b, n, j);
                for (int i = 0; i < c.rows; i++)
                    AT(c, i, j) += times(AT(a, i, n), factor);
            }
        } else {
            for (int i = 0; i < c.rows; i++) {
                Complex sum = 0;
                for (int n = 0; n < b.rows; n++)
                    sum += times(conj(AT(a, n, i)), AT(b, n, j));
                AT(c, i, j) += weight * sum;
            }
        }
    }
}

void matrix_add_product(Matrix c, Complex weight, Transposition op, Matrix a, Matrix b) {
    const Complex one = 1;
    if (c.rows <= 1 || c.columns <= 1 || b.rows == 0)
        add_own_product(c, weight, op, a, b);
    else
        cblas_zgemm(CblasColMajor, op == PLAIN ? CblasNoTrans : CblasConjTrans, CblasNoTrans,
                    c.rows, c.columns, b.rows, &weight, a.data, a.stride, b.data, b.stride, &one,
                    c.data, c.stride);
}

Matrix matrix_product(Arena *arena, Transposition op, Matrix a, Matrix b) {
    const Matrix c = matrix_new(arena, op == PLAIN ? a.rows : a.columns, b.columns);
    matrix_add_product(c, 1, op, a, b);
    return c;
}

void matrix_mirror_upper(Matrix a) {
    for (int j = 0; j < a.columns; j++) {
        AT(a, j, j) = creal(AT(a, j, j));
        for (int i = j + 1; i < a.rows; i++)
            AT(a, i, j) = conj(AT(a, j, i));
    }
}

double matrix_norm(Matrix a) {
    double square = 0;
    for (int j = 0; j < a.columns; j++)
        for (int i = 0; i < a.rows; i++)
            square += squared_modulus(AT(a, i, j));
    return sqrt(square);
}

bool matrix_solve(Arena *arena, Matrix a, Matrix b, double epsilon, Matrix *x) {
    *x = matrix_clone(arena, b);
    const Matrix lu = matrix_clone(arena, a);
    lapack_int *pivots = workspace(arena, a.rows);
    if (LAPACKE_zgesv_work(LAPACK_COL_MAJOR, a.rows, b.columns, lu.data, lu.stride, pivots, x->data,
                           x->stride) != 0)
        return false;
    // |a| |x| / |b| bounds the condition number from below, and it is the part that matters here.
    const double entry_size = matrix_norm(a) / sqrt(a.rows);
    return epsilon * entry_size * matrix_norm(*x) <= matrix_norm(b);
}

Matrix matrix_least_squares(Arena *arena, Matrix a, Matrix b, double epsilon) {
    const Matrix x = matrix_new(arena, MAXIMUM(a.rows, a.columns), b.columns);
    matrix_add(matrix_rows(x, 0, b.rows), 1, PLAIN, b);
    const Matrix qr = matrix_clone(arena, a);
    const int work_count = (LAPACK_BLOCK + 3) * (a.columns + b.columns + 1);
    lapack_int rank;
    // Fails only for arguments out of range.
    LAPACKE_zgelsy_work(LAPACK_COL_MAJOR, a.rows, a.columns, b.columns, qr.data, qr.stride, x.data,
                        x.stride, workspace(arena, a.columns), epsilon, &rank,
                        workspace(arena, work_count), work_count, workspace(arena, a.columns));
    return matrix_rows(x, 0, a.columns);
}

Matrix matrix_square_root(Arena *arena, Matrix a) {
    const Matrix pivoted = matrix_clone(arena, a);
    lapack_int *pivots = workspace(arena, a.rows);
    lapack_int rank = 0;
    const double default_tolerance = -1;
    LAPACKE_zpstrf_work(LAPACK_COL_MAJOR, 'U', a.rows, pivoted.data, pivoted.stride, pivots, &rank,
                        default_tolerance, workspace(arena, a.rows));
    const Matrix root = matrix_new(arena, rank, a.columns);
    for (int j = 0; rank > 0 && j < a.columns; j++)
        for (int i = 0; i <= j && i < rank; i++)
            AT(root, i, pivots[j] - 1) = AT(pivoted, i, j);
    return root;
}

bool matrix_schur(Arena *arena, Matrix t, Matrix z) {
    const int n = t.rows;
    const int work_count = LAPACK_BLOCK * (n + 1);
    lapack_int unused;
    return isfinite(matrix_norm(t)) &&
           LAPACKE_zgees_work(LAPACK_COL_MAJOR, 'V', 'N', NULL, n, t.data, t.stride, &unused,
                              workspace(arena, n), z.data, z.stride, workspace(arena, work_count),
                              work_count, workspace(arena, n), NULL) == 0;
}

void schur_form_move(Matrix t, Matrix z, int from, int to) {
    LAPACKE_ztrexc_work(LAPACK_COL_MAJOR, 'V', t.rows, t.data, t.stride, z.data, z.stride, from + 1,
                        to + 1);
}

void schur_form_sort(Matrix t, Matrix z, bool is_diagonal, Ranking ranking, int leading) {
    for (int place = 0; place < MINIMUM(leading, t.rows); place++) {
        int best = place;
        for (int i = place + 1; i < t.rows; i++)
            if (ranking.score(ranking.context, AT(t, i, i)) >
                ranking.score(ranking.context, AT(t, best, best)))
                best = i;
        if (is_diagonal) {
            cblas_zswap(1, &AT(t, best, best), 1, &AT(t, place, place), 1);
            cblas_zswap(z.rows, &AT(z, 0, best), 1, &AT(z, 0, place), 1);
        } else {
            schur_form_move(t, z, best, place);
        }
    }
}

Matrix matrix_triangular_eigenvectors(Arena *arena, Matrix t) {
    const Matrix vectors = matrix_new(arena, t.rows, t.rows);
    lapack_int found;
    LAPACKE_ztrevc_work(LAPACK_COL_MAJOR, 'R', 'A', NULL, t.rows, t.data, t.stride, vectors.data,
                        vectors.stride, vectors.data, vectors.stride, t.rows, &found,
                        workspace(arena, 2 * t.rows), workspace(arena, t.rows));
    return vectors;
}

// The tiles of a few vectors `out` stay in the nearest cache while those of `in` stream past. A
// tile is too short for the processor to notice a stream, so each loop asks for the tiles that come
// next.
#include "linalg/vector_sets_kernels.h"

#include "base/simd.h"

enum { COLUMNS = 4, TERMS = 8 };

INLINE const real *tile_of_term(const SetProduct *p, int term, Tile tile) {
    return tile_data(p->in[MINIMUM(term, p->c.rows - 1)], tile);
}

INLINE void fetch_ahead(const real *tile, size_t entry) {
    for (size_t line = 0; line < 2 * sizeof(Reals); line += CACHE_LINE)
        __builtin_prefetch((const char *)(tile + 2 * entry) + line, 0, 2);
}

INLINE void multiply_few(const SetProduct *p, int first_term, int first_column, const int columns,
                         Tile tile) {
    const bool accumulates = p->accumulates || first_term > 0;
    const int terms = MINIMUM(TERMS, p->c.rows - first_term);
    const real *in[2 * TERMS];
    real *out[COLUMNS];
    Complex weights[TERMS][COLUMNS];
    for (int i = 0; i < 2 * TERMS; i++)
        in[i] = tile_of_term(p, first_term + i, tile);
    for (int j = 0; j < columns; j++) {
        out[j] = tile_data(p->out[first_column + j], tile);
        for (int i = 0; i < terms; i++)
            weights[i][j] = p->weight * AT(p->c, first_term + i, first_column + j);
    }
    for (size_t entry = 0; entry < tile.length; entry += LANES) {
        const size_t at = chunk_offset(entry);
        Complexes sum[COLUMNS];
        UNROLLED for (int j = 0; j < columns; j++) {
            sum[j] = accumulates ? load(out[j] + at) : zeros();
        }
        NOT_UNROLLED for (int i = 0; i < terms; i++) {
            const Complexes x = load(in[i] + at);
            fetch_ahead(in[TERMS + i], entry);
            UNROLLED for (int j = 0; j < columns; j++) {
                const Complexes weight = {splat(creal(weights[i][j])), splat(cimag(weights[i][j]))};
                sum[j] = add_product(sum[j], weight, x);
            }
        }
        UNROLLED for (int j = 0; j < columns; j++) {
            store(out[j] + at, sum[j]);
        }
    }
}

INLINE void add_gram_row(const SetProduct *p, int term, int first_column, const int columns,
                         Tile tile) {
    const real *in = tile_of_term(p, term, tile);
    const real *later = tile_of_term(p, term + 2, tile);
    const real *out[COLUMNS];
    Complexes sum[COLUMNS];
    UNROLLED for (int j = 0; j < columns; j++) {
        out[j] = tile_data(p->out[first_column + j], tile);
        sum[j] = zeros();
    }
    for (size_t entry = 0; entry < tile.length; entry += LANES) {
        const size_t at = chunk_offset(entry);
        const Complexes x = load(in + at);
        fetch_ahead(later, entry);
        UNROLLED for (int j = 0; j < columns; j++) {
            sum[j] = add_conj_product(sum[j], x, load(out[j] + at));
        }
    }
    UNROLLED for (int j = 0; j < columns; j++) {
        AT(p->c, term, first_column + j) += CMPLX(sum_lanes(sum[j].re), sum_lanes(sum[j].im));
    }
}

// These two give the number of columns as a constant, so that the sums stay in registers.
static void multiply(const SetProduct *p, Tile tile) {
    for (int j = 0; j < p->c.columns; j += COLUMNS)
        UNROLLED for (int columns = 1; columns <= COLUMNS; columns++) {
            if (columns == MINIMUM(COLUMNS, p->c.columns - j))
                for (int i = 0; i < p->c.rows; i += TERMS)
                    multiply_few(p, i, j, columns, tile);
        }
}

static void add_gram(const SetProduct *p, Tile tile) {
    for (int j = 0; j < p->c.columns; j += COLUMNS)
        UNROLLED for (int columns = 1; columns <= COLUMNS; columns++) {
            if (columns == MINIMUM(COLUMNS, p->c.columns - j))
                for (int i = 0; i < p->c.rows; i++)
                    add_gram_row(p, i, j, columns, tile);
        }
}

const VectorSetKernels KERNEL_NAME(vector_sets_kernels) = {multiply, add_gram};

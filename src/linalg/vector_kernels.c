#include "linalg/vector_kernels.h"

#include "base/memory.h"
#include "base/simd.h"

// As many terms, or products, at a time as the registers hold.
enum { TERMS = 4 };
#if SIMD_BYTES == 64
enum { GRAM_ROWS = 4, GRAM_COLUMNS = 3 };
#else
enum { GRAM_ROWS = 2, GRAM_COLUMNS = 2 };
#endif

INLINE void combine_few(real *out, const real *base, const int count, const Complex *weights,
                        const Vector *terms, Tile tile) {
    Complexes weight[TERMS];
    const real *term[TERMS];
    UNROLLED for (int j = 0; j < count; j++) {
        weight[j] = (Complexes){splat((real)creal(weights[j])), splat((real)cimag(weights[j]))};
        term[j] = tile_data(terms[j], tile);
    }
    for (size_t chunk = 0; chunk < 2 * tile.length; chunk += chunk_offset(CHUNK))
        UNROLLED for (size_t lane = 0; lane < CHUNK; lane += LANES) {
            const size_t at = chunk + lane;
            Complexes sum = base ? load(base + at) : zeros();
            UNROLLED for (int j = 0; j < count; j++) {
                sum = add_product(sum, weight[j], load(term[j] + at));
            }
            store(out + at, sum);
        }
}

static void combine(void *out, bool keep, int count, const Complex *weights, const Vector *terms,
                    Tile tile) {
    const real *base = keep ? out : NULL;
    // A first term of weight 1, as in most updates, needs no multiplication.
    if (!keep && count > 0 && weights[0] == 1) {
        base = tile_data(*terms++, tile);
        weights++;
        count--;
    }
    for (; count > TERMS; count -= TERMS, weights += TERMS, terms += TERMS, base = out)
        combine_few(out, base, TERMS, weights, terms, tile);
    UNROLLED for (int few = 0; few <= TERMS; few++) {
        if (count == few)
            combine_few(out, base, few, weights, terms, tile);
    }
}

INLINE void gram_few(Matrix product, const int rows, const int columns, const Vector *left,
                     const Vector *right, Tile tile) {
    const real *x[GRAM_ROWS];
    const real *y[GRAM_COLUMNS];
    Complexes sum[GRAM_ROWS][GRAM_COLUMNS];
    UNROLLED for (int i = 0; i < rows; i++) {
        x[i] = tile_data(left[i], tile);
        UNROLLED for (int j = 0; j < columns; j++) {
            y[j] = tile_data(right[j], tile);
            sum[i][j] = zeros();
        }
    }
    for (size_t entry = 0; entry < tile.length; entry += LANES) {
        const size_t at = chunk_offset(entry);
        UNROLLED for (int i = 0; i < rows; i++) {
            UNROLLED for (int j = 0; j < columns; j++) {
                sum[i][j] = add_conj_product(sum[i][j], load(x[i] + at), load(y[j] + at));
            }
        }
    }
    UNROLLED for (int i = 0; i < rows; i++) {
        UNROLLED for (int j = 0; j < columns; j++) {
            AT(product, i, j) += CMPLX(sum_lanes(sum[i][j].re), sum_lanes(sum[i][j].im));
        }
    }
}

// Gives gram_few its shape as constants, so that the sums stay in registers.
static void gram_patch(Matrix patch, const Vector *left, const Vector *right, Tile tile) {
    UNROLLED for (int rows = 1; rows <= GRAM_ROWS; rows++) {
        UNROLLED for (int columns = 1; columns <= GRAM_COLUMNS; columns++) {
            if (patch.rows == rows && patch.columns == columns)
                gram_few(patch, rows, columns, left, right, tile);
        }
    }
}

static void gram(Matrix product, const Vector *left, const Vector *right, int band, Tile tile) {
    for (int j = 0; j < product.columns; j += GRAM_COLUMNS) {
        const int columns = MINIMUM(GRAM_COLUMNS, product.columns - j);
        const int rows = MINIMUM(product.rows, j + columns + band);
        for (int i = 0; i < rows; i += GRAM_ROWS)
            gram_patch(matrix_part(product, i, j, MINIMUM(GRAM_ROWS, rows - i), columns), left + i,
                       right + j, tile);
    }
}

// The product is taken in double, where a scale of 1e-40 is still exact.
#define DEFINE_SCALE_INTO(name, Target)                                                            \
    static void name(void *out, bool keep, double scale, const void *in, size_t length) {          \
        const real *from = in;                                                                     \
        __typeof__(Target) *to = out;                                                              \
        if (keep)                                                                                  \
            for (size_t i = 0; i < 2 * length; i++)                                                \
                to[i] += (Target)(scale * from[i]);                                                \
        else                                                                                       \
            for (size_t i = 0; i < 2 * length; i++)                                                \
                to[i] = (Target)(scale * from[i]);                                                 \
    }

DEFINE_SCALE_INTO(scale_into_single, float)
DEFINE_SCALE_INTO(scale_into_double, double)

const VectorKernels KERNEL_NAME(vector_kernels) = {
    .combine = combine,
    .gram = gram,
    .scale_into = {scale_into_single, scale_into_double},
};

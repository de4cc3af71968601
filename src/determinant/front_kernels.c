// Complex numbers are interleaved here, unlike in a Vector, so that a short row fills its lanes.
// The factorisation and the triangular solves halve their ranges down to a panel, which turns
// nearly all work into matrix products.
#include "determinant/front_kernels.h"

#include "base/memory.h"
#include "base/simd.h"

#include <math.h>
#include <string.h>

enum { IN_VECTOR = LANES / 2, PANEL_VECTORS = PANEL / IN_VECTOR };
// The sums of a tile fill the registers, and a block of each factor stays in the caches.
enum { TILE_ROWS = SIMD_BYTES == 64 ? 4 : 2, TILE_VECTORS = 3, BLOCK_ROWS = 128, BLOCK_DEPTH = 96 };

typedef real Lanes __attribute__((vector_size(SIMD_BYTES), may_alias));

// A view of a matrix. One that is read or written in vectors has across = 1.
typedef struct {
    Complex *corner;
    ptrdiff_t down, across;
} View;

INLINE Complex *entry(View a, int row, int column) {
    return a.corner + row * a.down + column * a.across;
}

INLINE View from(View a, int row, int column) {
    return (View){entry(a, row, column), a.down, a.across};
}

INLINE Lanes *vectors(View a, int row) {
    return (Lanes *)(a.corner + row * a.down);
}

INLINE Reals times_i(Reals z) {
#if LANES == 2
    return SHUFFLE(z, z, 1, 0) * (Reals){-1, 1};
#elif LANES == 4
    return SHUFFLE(z, z, 1, 0, 3, 2) * (Reals){-1, 1, -1, 1};
#else
    return SHUFFLE(z, z, 1, 0, 3, 2, 5, 4, 7, 6) * (Reals){-1, 1, -1, 1, -1, 1, -1, 1};
#endif
}

// c -= a b on a tile of constant size.
INLINE void subtract_tile(View c, View a, View b, int width, int depth) {
    Reals by_real[TILE_ROWS][TILE_VECTORS];
    Reals by_imaginary[TILE_ROWS][TILE_VECTORS];
    UNROLLED for (int i = 0; i < TILE_ROWS; i++) {
        UNROLLED for (int v = 0; v < width; v++) {
            by_real[i][v] = vectors(c, i)[v];
            by_imaginary[i][v] = splat(0);
        }
    }
    NOT_UNROLLED for (int j = 0; j < depth; j++) {
        UNROLLED for (int i = 0; i < TILE_ROWS; i++) {
            const real *factor = (const real *)entry(a, i, j);
            UNROLLED for (int v = 0; v < width; v++) {
                by_real[i][v] -= splat(factor[0]) * vectors(b, j)[v];
            }
            UNROLLED for (int v = 0; v < width; v++) {
                by_imaginary[i][v] += splat(factor[1]) * vectors(b, j)[v];
            }
        }
    }
    UNROLLED for (int i = 0; i < TILE_ROWS; i++) {
        UNROLLED for (int v = 0; v < width; v++) {
            vectors(c, i)[v] = by_real[i][v] - times_i(by_imaginary[i][v]);
        }
    }
}

INLINE void subtract_strip(View c, View a, View b, int rows, int width, int depth) {
    for (int i = 0; i < rows; i += TILE_ROWS)
        subtract_tile(from(c, i, 0), from(a, i, 0), b, width, depth);
}

INLINE void subtract_block(View c, View a, View b, int rows, int columns, int depth) {
    int j = 0;
    for (; j + TILE_VECTORS * IN_VECTOR <= columns; j += TILE_VECTORS * IN_VECTOR)
        subtract_strip(from(c, 0, j), a, from(b, 0, j), rows, TILE_VECTORS, depth);
    if (columns - j == 2 * IN_VECTOR)
        subtract_strip(from(c, 0, j), a, from(b, 0, j), rows, 2, depth);
    else if (columns - j == IN_VECTOR)
        subtract_strip(from(c, 0, j), a, from(b, 0, j), rows, 1, depth);
}

// c -= a b, where a has `depth` columns. All sizes are multiples of PANEL.
static void subtract_product(View c, View a, View b, int rows, int columns, int depth) {
    for (int j = 0; j < depth; j += BLOCK_DEPTH)
        for (int i = 0; i < rows; i += BLOCK_ROWS)
            subtract_block(from(c, i, 0), from(a, i, j), from(b, j, 0),
                           MINIMUM(BLOCK_ROWS, rows - i), columns, MINIMUM(BLOCK_DEPTH, depth - j));
}

// The first part of a range of more than one panel: about half, in whole panels.
static int first_half(int count) {
    return (count + PANEL) / (2 * PANEL) * PANEL;
}

typedef enum { ONES, RECIPROCALS } Diagonal;

INLINE void solve_panel_from_left(View l, Diagonal diagonal, View x, int columns) {
    for (int v = 0; v < columns / IN_VECTOR; v++) {
        Reals z[PANEL];
        Reals turned[PANEL];
        UNROLLED for (int i = 0; i < PANEL; i++) {
            z[i] = vectors(x, i)[v];
            UNROLLED for (int j = 0; j < i; j++) {
                z[i] = z[i] - creal(*entry(l, i, j)) * z[j] - cimag(*entry(l, i, j)) * turned[j];
            }
            if (diagonal == RECIPROCALS)
                z[i] = creal(*entry(l, i, i)) * z[i] + cimag(*entry(l, i, i)) * times_i(z[i]);
            turned[i] = times_i(z[i]);
            vectors(x, i)[v] = z[i];
        }
    }
}

// x = l^-1 x, where l is lower triangular.
static void solve_from_left(View l, Diagonal diagonal, View x, int rows, int columns) {
    if (rows > PANEL) {
        const int half = first_half(rows);
        solve_from_left(l, diagonal, x, half, columns);
        subtract_product(from(x, half, 0), from(l, half, 0), x, rows - half, columns, half);
        solve_from_left(from(l, half, half), diagonal, from(x, half, 0), rows - half, columns);
    } else if (diagonal == ONES) {
        solve_panel_from_left(l, ONES, x, columns);
    } else {
        solve_panel_from_left(l, RECIPROCALS, x, columns);
    }
}

// The same for an upper triangle. With its rows and columns in reverse order, it is a lower one.
static void solve_upper_from_left(View u, Diagonal diagonal, View x, int rows, int columns) {
    solve_from_left((View){entry(u, rows - 1, rows - 1), -u.down, -u.across}, diagonal,
                    (View){entry(x, rows - 1, 0), -x.down, 1}, rows, columns);
}

// In each row of a panel, replaces entry j by 0 and then adds that entry times `weights`.
INLINE void spread_column(View panel, int rows, int j, const Reals *weights) {
    Reals turned[PANEL_VECTORS];
    Mask others[PANEL_VECTORS];
    UNROLLED for (int v = 0; v < PANEL_VECTORS; v++) {
        turned[v] = times_i(weights[v]);
        others[v] = __builtin_convertvector(lane_numbers() >> 1, Reals) != splat(j - v * IN_VECTOR);
    }
    for (int i = 0; i < rows; i++) {
        const Complex z = *entry(panel, i, j);
        UNROLLED for (int v = 0; v < PANEL_VECTORS; v++) {
            vectors(panel, i)[v] = (Reals)((Mask)vectors(panel, i)[v] & others[v]) +
                                   creal(z) * weights[v] + cimag(z) * turned[v];
        }
    }
}

// One step of elimination within a panel: divides column j by the pivot, and subtracts its product
// with the pivot's row from the columns first ... last.
INLINE void eliminate_column(View panel, int rows, int j, Complex reciprocal,
                             const Lanes *pivot_row, int first, int last) {
    Reals weights[PANEL_VECTORS];
    UNROLLED for (int v = 0; v < PANEL_VECTORS; v++) {
        const Reals column =
            __builtin_convertvector(lane_numbers() >> 1, Reals) + splat(v * IN_VECTOR);
        const Reals one = __builtin_convertvector(~lane_numbers() & 1, Reals);
        const Reals row = choose((column >= splat(first)) & (column <= splat(last)), -pivot_row[v],
                                 choose(column == splat(j), one, splat(0)));
        weights[v] = creal(reciprocal) * row + cimag(reciprocal) * times_i(row);
    }
    spread_column(panel, rows, j, weights);
}

// x = x l^-1, where l is lower triangular and its diagonal holds reciprocals.
static void solve_from_right(View l, View x, int rows, int columns) {
    if (columns > PANEL) {
        const int half = first_half(columns);
        solve_from_right(from(l, half, half), from(x, 0, half), rows, columns - half);
        subtract_product(x, from(x, 0, half), from(l, half, 0), rows, half, columns - half);
        solve_from_right(l, x, rows, half);
        return;
    }
    UNROLLED for (int j = PANEL - 1; j >= 0; j--) {
        eliminate_column(x, rows, j, *entry(l, j, j), vectors(l, j), 0, j - 1);
    }
}

// The row of the largest entry in the first column, to a few digits. Positive doubles compare like
// integers, so the row's number can take the place of the last digits, which saves a branch.
INLINE int largest_row(View a, int rows) {
    const uint64_t row_bits = 0xFFFFFF;
    uint64_t largest = 0;
    NOT_UNROLLED for (int i = 0; i < rows; i++) {
        const double size = fabs(creal(*entry(a, i, 0))) + fabs(cimag(*entry(a, i, 0)));
        uint64_t key;
        memcpy(&key, &size, sizeof key);
        key = (key | row_bits) - (uint64_t)i;
        largest = MAXIMUM(largest, key);
    }
    return (int)(~largest & row_bits);
}

INLINE void exchange_rows(View a, int i, int j, int columns) {
    for (int v = 0; i != j && v < columns / IN_VECTOR; v++) {
        const Reals z = vectors(a, i)[v];
        vectors(a, i)[v] = vectors(a, j)[v];
        vectors(a, j)[v] = z;
    }
}

INLINE Complex reciprocal_of(Complex z) {
    const double square = squared_modulus(z);
    if (square > 1e-200 && square < 1e200)
        return conj(z) * (1 / square);
    return cabs(z) < DBL_MIN ? 0 : 1 / z;
}

static View view_of(const Front *front) {
    return (View){front->entries, front->stride, 1};
}

// Factorises `count` columns from `first` on. Rows are exchanged across the whole front.
static void factorise(const Front *front, int first, int count, int *exchanges) {
    const View whole = view_of(front);
    const View a = from(whole, first, first);
    const int rows = front->rows - first;
    if (count > PANEL) {
        const int half = first_half(count);
        const int rest = count - half;
        factorise(front, first, half, exchanges);
        solve_from_left(a, ONES, from(a, 0, half), half, rest);
        subtract_product(from(a, half, half), from(a, half, 0), from(a, 0, half), rows - half, rest,
                         half);
        factorise(front, first + half, rest, exchanges);
        return;
    }
    UNROLLED for (int j = 0; j < PANEL; j++) {
        const int pivot = j + largest_row(from(a, j, j), rows - j);
        const Complex reciprocal = reciprocal_of(*entry(a, pivot, j));
        exchanges[first + j] = first + pivot;
        exchange_rows(whole, first + j, first + pivot, front->columns);
        eliminate_column(from(a, j + 1, 0), rows - j - 1, j, reciprocal, vectors(a, j), j + 1,
                         PANEL - 1);
        *entry(a, j, j) = reciprocal;
    }
}

static View view_of_l(const Front *front, const Complex *l) {
    return (View){(Complex *)l, front->pivots, 1};
}

static View view_of_u(const Front *front, const Complex *u) {
    return (View){(Complex *)u, front->columns, 1};
}

static int *exchanges_in(const Front *front, const Complex *l) {
    return (int *)entry(view_of_l(front, l), front->rows, 0);
}

INLINE void copy_rows(View to, View a, int rows, int columns) {
    for (int i = 0; i < rows; i++)
        for (int j = 0; j < columns; j += PANEL)
            memcpy(entry(to, i, j), entry(a, i, j), PANEL * sizeof(Complex));
}

static bool eliminate(const Front *front, int *exchanges, FrontFactors factors) {
    const unsigned rounding = flush_subnormals(); // entries decay along a long lattice
    const View a = view_of(front);
    const int k = front->pivots;
    const View u12 = from(a, 0, k);
    factorise(front, 0, k, exchanges);
    solve_from_left(a, ONES, u12, k, front->columns - k);
    subtract_product(from(u12, k, 0), from(a, k, 0), u12, front->rows - k, front->columns - k, k);
    restore_subnormals(rounding);
    if (factors.l) {
        copy_rows(view_of_l(front, factors.l), a, front->rows, k);
        copy_rows(view_of_u(front, factors.u), a, k, front->columns);
        memcpy(exchanges_in(front, factors.l), exchanges, (size_t)k * sizeof *exchanges);
    }
    bool is_odd = false;
    for (int j = 0; j < k; j++)
        is_odd ^= exchanges[j] != j;
    return is_odd;
}

// If H holds the derivatives by S, those by the front are P^T L^-T diag(1, H) U^-T.
static void differentiate(const Front *front, FrontFactors factors, Complex *work) {
    const unsigned rounding = flush_subnormals();
    const View a = view_of(front);
    const int k = front->pivots;
    const View u_transposed = {work, k, 1};
    for (int j = 0; j < front->columns; j++)
        for (int i = 0; i < k; i++)
            *entry(u_transposed, j, i) = *entry(view_of_u(front, factors.u), i, j);
    for (int i = 0; i < k; i++)
        *entry(a, i, i) = 1;
    subtract_product(from(a, k, 0), from(a, k, k), from(u_transposed, k, 0), front->rows - k, k,
                     front->columns - k);
    solve_from_right(u_transposed, a, front->rows, k);
    const View l_transposed = {factors.l, 1, k};
    subtract_product(a, from(l_transposed, 0, k), from(a, k, 0), k, front->columns,
                     front->rows - k);
    solve_upper_from_left(l_transposed, ONES, a, k, front->columns);
    for (int j = k - 1; j >= 0; j--)
        exchange_rows(a, j, exchanges_in(front, factors.l)[j], front->columns);
    restore_subnormals(rounding);
}

static void substitute_forward(const Front *front, const Complex *factor, Complex *array,
                               int width) {
    const unsigned rounding = flush_subnormals();
    const View l = view_of_l(front, factor);
    const View b = {array, width, 1};
    const int k = front->pivots;
    for (int j = 0; j < k; j++)
        exchange_rows(b, j, exchanges_in(front, factor)[j], width);
    solve_from_left(l, ONES, b, k, width);
    subtract_product(from(b, k, 0), from(l, k, 0), b, front->rows - k, width, k);
    restore_subnormals(rounding);
}

static void substitute_back(const Front *front, const Complex *factor, Complex *array, int width) {
    const unsigned rounding = flush_subnormals();
    const View u = view_of_u(front, factor);
    const View x = {array, width, 1};
    const int k = front->pivots;
    subtract_product(x, from(u, 0, k), from(x, k, 0), k, width, front->columns - k);
    solve_upper_from_left(u, RECIPROCALS, x, k, width);
    restore_subnormals(rounding);
}

const FrontKernels KERNEL_NAME(front_kernels) = {eliminate, differentiate, substitute_forward,
                                                 substitute_back};

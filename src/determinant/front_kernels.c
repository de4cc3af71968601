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

// x = l^-1 x, where l is lower triangular with ones on its diagonal.
static void solve_from_left(View l, View x, int rows, int columns) {
    if (rows > PANEL) {
        const int half = first_half(rows);
        solve_from_left(l, x, half, columns);
        subtract_product(from(x, half, 0), from(l, half, 0), x, rows - half, columns, half);
        solve_from_left(from(l, half, half), from(x, half, 0), rows - half, columns);
        return;
    }
    for (int v = 0; v < columns / IN_VECTOR; v++) {
        Reals z[PANEL];
        UNROLLED for (int i = 0; i < PANEL; i++) {
            z[i] = vectors(x, i)[v];
            UNROLLED for (int j = 0; j < i; j++) {
                z[i] =
                    z[i] - creal(*entry(l, i, j)) * z[j] - cimag(*entry(l, i, j)) * times_i(z[j]);
            }
            vectors(x, i)[v] = z[i];
        }
    }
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
        solve_from_left(a, from(a, 0, half), half, rest);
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

// The factors lie one after the other: L, the transpose of U, and the exchanges.
typedef struct {
    View l, u_transposed;
    int *exchanges;
} Factors;

static Factors factors_at(const Front *front, const Complex *room) {
    const View l = {(Complex *)room, front->pivots, 1};
    return (Factors){l, from(l, front->rows, 0), (int *)entry(l, front->rows + front->columns, 0)};
}

static void keep_factors(const Front *front, Factors factors) {
    const View a = view_of(front);
    for (int i = 0; i < front->rows; i++)
        memcpy(entry(factors.l, i, 0), entry(a, i, 0), (size_t)front->pivots * sizeof(Complex));
    for (int j = 0; j < front->columns; j++)
        for (int i = 0; i < front->pivots; i++)
            *entry(factors.u_transposed, j, i) = *entry(a, i, j);
}

static bool eliminate(const Front *front, int *exchanges, Complex *factors) {
    const unsigned rounding = flush_subnormals(); // entries decay along a long lattice
    const View a = view_of(front);
    const int k = front->pivots;
    const View u12 = from(a, 0, k);
    factorise(front, 0, k, exchanges);
    solve_from_left(a, u12, k, front->columns - k);
    subtract_product(from(u12, k, 0), from(a, k, 0), u12, front->rows - k, front->columns - k, k);
    restore_subnormals(rounding);
    if (factors) {
        keep_factors(front, factors_at(front, factors));
        memcpy(factors_at(front, factors).exchanges, exchanges, (size_t)k * sizeof *exchanges);
    }
    bool is_odd = false;
    for (int j = 0; j < k; j++)
        is_odd ^= exchanges[j] != j;
    return is_odd;
}

// If H holds the derivatives by S, those by the front are P^T L^-T diag(1, H) U^-T.
static void differentiate(const Front *front, const Complex *room) {
    const unsigned rounding = flush_subnormals();
    const Factors factors = factors_at(front, room);
    const View a = view_of(front);
    const int k = front->pivots;
    for (int i = 0; i < k; i++)
        *entry(a, i, i) = 1;
    subtract_product(from(a, k, 0), from(a, k, k), from(factors.u_transposed, k, 0),
                     front->rows - k, k, front->columns - k);
    solve_from_right(factors.u_transposed, a, front->rows, k);
    const View l_transposed = {factors.l.corner, 1, factors.l.down};
    subtract_product(a, from(l_transposed, 0, k), from(a, k, 0), k, front->columns,
                     front->rows - k);
    // With its rows and columns in reverse order, an upper triangle is a lower one.
    solve_from_left((View){entry(l_transposed, k - 1, k - 1), -1, -factors.l.down},
                    (View){entry(a, k - 1, 0), -a.down, 1}, k, front->columns);
    for (int j = k - 1; j >= 0; j--)
        exchange_rows(a, j, factors.exchanges[j], front->columns);
    restore_subnormals(rounding);
}

const FrontKernels KERNEL_NAME(front_kernels) = {eliminate, differentiate};

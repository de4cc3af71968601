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

// A solve for a few right-hand sides would mostly wait for the factors, so it asks for them this
// many entries before it needs them.
enum { PREFETCH_DISTANCE = 4096 };

typedef real Lanes __attribute__((vector_size(SIMD_BYTES), may_alias));

// A view of a matrix. One that is read or written in vectors has across = 1.
typedef struct {
    Complex *corner;
    ptrdiff_t down, across;
    ptrdiff_t ahead; // from an entry to one that will soon be needed
} View;

INLINE Complex *entry(View a, int row, int column) {
    return a.corner + row * a.down + column * a.across;
}

INLINE View from(View a, int row, int column) {
    return (View){entry(a, row, column), a.down, a.across, a.ahead};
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
INLINE void subtract_tile(View c, View a, View b, int height, int width, int depth) {
    Reals by_real[TILE_ROWS][TILE_VECTORS];
    Reals by_imaginary[TILE_ROWS][TILE_VECTORS];
    UNROLLED for (int i = 0; i < height; i++) {
        UNROLLED for (int v = 0; v < width; v++) {
            by_real[i][v] = vectors(c, i)[v];
            by_imaginary[i][v] = splat(0);
        }
    }
    NOT_UNROLLED for (int j = 0; j < depth; j++) {
        UNROLLED for (int i = 0; i < height; i++) {
            const real *factor = (const real *)entry(a, i, j);
            if (width < TILE_VECTORS)
                __builtin_prefetch(entry(a, i, j) + a.ahead, 0, 2);
            UNROLLED for (int v = 0; v < width; v++) {
                by_real[i][v] -= splat(factor[0]) * vectors(b, j)[v];
            }
            UNROLLED for (int v = 0; v < width; v++) {
                by_imaginary[i][v] += splat(factor[1]) * vectors(b, j)[v];
            }
        }
    }
    UNROLLED for (int i = 0; i < height; i++) {
        UNROLLED for (int v = 0; v < width; v++) {
            vectors(c, i)[v] = by_real[i][v] - times_i(by_imaginary[i][v]);
        }
    }
}

INLINE void subtract_strip(View c, View a, View b, int rows, int width, int depth) {
    int i = 0;
    for (; i + TILE_ROWS <= rows; i += TILE_ROWS)
        subtract_tile(from(c, i, 0), from(a, i, 0), b, TILE_ROWS, width, depth);
    NOT_UNROLLED for (; i < rows; i++)
        subtract_tile(from(c, i, 0), from(a, i, 0), b, 1, width, depth);
}

INLINE void subtract_block(View c, View a, View b, int rows, int columns, int depth) {
    // A strip of one vector is slow, so the last four are two strips of two.
    for (int j = 0, left = columns / IN_VECTOR; left > 0;) {
        const int width = left == TILE_VECTORS + 1 ? 2 : MINIMUM(left, TILE_VECTORS);
        if (width == TILE_VECTORS)
            subtract_strip(from(c, 0, j), a, from(b, 0, j), rows, TILE_VECTORS, depth);
        else if (width == 2)
            subtract_strip(from(c, 0, j), a, from(b, 0, j), rows, 2, depth);
        else
            subtract_strip(from(c, 0, j), a, from(b, 0, j), rows, 1, depth);
        j += width * IN_VECTOR;
        left -= width;
    }
}

// c -= a b, where a has `depth` columns. Those of b and c are whole panels.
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

// x = x l^-1, where l is lower triangular.
static void solve_from_right(View l, Diagonal diagonal, View x, int rows, int columns) {
    if (columns > PANEL) {
        const int half = first_half(columns);
        solve_from_right(from(l, half, half), diagonal, from(x, 0, half), rows, columns - half);
        subtract_product(x, from(x, 0, half), from(l, half, 0), rows, half, columns - half);
        solve_from_right(l, diagonal, x, rows, half);
        return;
    }
    UNROLLED for (int j = PANEL - 1; j >= 0; j--) {
        if (j > 0 || diagonal == RECIPROCALS)
            eliminate_column(x, rows, j, diagonal == ONES ? 1 : *entry(l, j, j), vectors(l, j), 0,
                             j - 1);
    }
}

// The same for an upper triangle with ones on its diagonal.
static void solve_upper_from_right(View u, View x, int rows, int columns) {
    if (columns > PANEL) {
        const int half = first_half(columns);
        solve_upper_from_right(u, x, rows, half);
        subtract_product(from(x, 0, half), x, from(u, 0, half), rows, columns - half, half);
        solve_upper_from_right(from(u, half, half), from(x, 0, half), rows, columns - half);
        return;
    }
    UNROLLED for (int j = 0; j < PANEL - 1; j++) {
        eliminate_column(x, rows, j, 1, vectors(u, j), j + 1, PANEL - 1);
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
    return (View){front->entries, front->stride, .across = 1};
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

// P first makes the exchanges of pivoting, one after the other. It then groups the rows of B by
// their halves, with exchanges that share no row. L and U keep the order from before that.
typedef struct {
    int *exchanges, *partners; // for each pivot
    int *in_first_half;        // how many
} Order;

static Order order_of(const Front *front, FrontFactors factors) {
    int *partners = factors.order + front->pivots;
    return (Order){factors.order, partners, partners + front->pivots};
}

static void find_partners(const Front *front, Order order, bool *is_second) {
    const int k = front->pivots;
    for (int i = 0; i < front->rows; i++)
        is_second[i] = i >= front->first_rows;
    *order.in_first_half = 0;
    for (int j = 0; j < k; j++) {
        const bool pivot = is_second[order.exchanges[j]];
        is_second[order.exchanges[j]] = is_second[j];
        is_second[j] = pivot;
        *order.in_first_half += !pivot;
        order.partners[j] = j;
    }
    for (int j = 0, other = *order.in_first_half; j < *order.in_first_half; j++)
        if (is_second[j]) {
            while (is_second[other])
                other++;
            order.partners[j] = other++;
        }
}

// These two only exchange pairs, so a second call undoes the first.
static void group_rows(Order order, View a, int columns) {
    for (int j = 0; j < *order.in_first_half; j++)
        exchange_rows(a, j, order.partners[j], columns);
}

static void group_columns(Order order, View a, int rows) {
    for (int j = 0; j < *order.in_first_half; j++)
        for (int i = 0; order.partners[j] != j && i < rows; i++) {
            const Complex z = *entry(a, i, j);
            *entry(a, i, j) = *entry(a, i, order.partners[j]);
            *entry(a, i, order.partners[j]) = z;
        }
}

// A block of B that need not be zero, and where it is kept.
typedef struct {
    int row, rows, column, columns;
    View kept;
} Block;

static int list_blocks(const Front *front, FrontFactors factors, Block blocks[2 * PIECES]) {
    const int k = front->pivots;
    const int first = *order_of(front, factors).in_first_half;
    ptrdiff_t place = (ptrdiff_t)k * k;
    int count = 0;
    for (int half = 0; half < 2; half++)
        for (const Piece *p = front->pieces[half]; p < front->pieces[half] + PIECES; p++) {
            const int rows = half == 0 ? first : k - first;
            if (rows > 0 && p->count > 0)
                blocks[count++] =
                    (Block){half * first,
                            rows,
                            p->start,
                            p->count,
                            {factors.back ? factors.back + place : NULL, p->count, .across = 1}};
            place += (ptrdiff_t)rows * p->count;
        }
    return count;
}

INLINE void copy_rows(View to, View a, int rows, int columns) {
    for (int i = 0; i < rows; i++)
        for (int j = 0; j < columns; j += PANEL)
            memcpy(entry(to, i, j), entry(a, i, j), PANEL * sizeof(Complex));
}

static void copy_transposed(View to, View a, int rows, int columns) {
    for (int j = 0; j < columns; j++)
        for (int i = 0; i < rows; i++)
            *entry(to, j, i) = *entry(a, i, j);
}

static bool eliminate(const Front *front, FrontFactors factors, bool *work) {
    const unsigned rounding = flush_subnormals(); // entries decay along a long lattice
    const Order order = order_of(front, factors);
    const View a = view_of(front);
    const int k = front->pivots;
    const int rest = front->rows - k;
    const View w = from(a, k, 0);
    factorise(front, 0, k, order.exchanges);
    find_partners(front, order, work);
    if (rest > 0)
        solve_from_right(a, ONES, w, rest, k);
    group_columns(order, w, rest);
    group_rows(order, from(a, 0, k), front->columns - k);
    Block blocks[2 * PIECES];
    for (Block *b = blocks, *end = b + list_blocks(front, factors, blocks); b < end; b++) {
        const View part = from(a, b->row, b->column);
        subtract_product(from(w, 0, b->column), from(w, 0, b->row), part, rest, b->columns,
                         b->rows);
        if (factors.back)
            copy_rows(b->kept, part, b->rows, b->columns);
    }
    restore_subnormals(rounding);
    if (factors.back) {
        copy_rows((View){factors.forward, k, .across = 1}, w, rest, k);
        copy_rows((View){factors.back, k, .across = 1}, a, k, k);
    }
    bool is_odd = false;
    for (int j = 0; j < k; j++)
        is_odd ^= order.exchanges[j] != j;
    return is_odd;
}

// If H holds the derivatives by S, and R = -H B^T, those by P F are
//
//   [ (1 - W^T R) L^-T U^-T    -W^T H ]
//   [       R     L^-T U^-T       H   ].
static void differentiate(const Front *front, FrontFactors factors, Complex *work) {
    const unsigned rounding = flush_subnormals();
    const Order order = order_of(front, factors);
    const View a = view_of(front);
    const int k = front->pivots;
    const int rest = front->rows - k;
    const View r = from(a, k, 0);
    const View w_transposed = {factors.forward, 1, .across = k};
    Block blocks[2 * PIECES];
    for (Block *b = blocks, *end = b + list_blocks(front, factors, blocks); b < end; b++) {
        const View h = from(a, k, b->column);
        // Zeros fill the transposed block up to whole panels.
        const int before = b->row % PANEL;
        const int width = (int)round_up((size_t)before + (size_t)b->rows, PANEL);
        const View transposed = {work, width, .across = 1};
        if (width > b->rows)
            memset(work, 0, (size_t)b->columns * (size_t)width * sizeof(Complex));
        copy_transposed(from(transposed, 0, before), b->kept, b->rows, b->columns);
        subtract_product(from(r, 0, b->row - before), h, transposed, rest, width, b->columns);
        subtract_product(from(a, b->row, b->column), from(w_transposed, b->row, 0), h, b->rows,
                         b->columns, rest);
    }
    group_columns(order, r, rest);
    subtract_product(a, w_transposed, r, k, k, rest);
    group_rows(order, a, front->columns);
    for (int i = 0; i < k; i++)
        *entry(a, i, i) += 1;
    const View lu_transposed = {work, k, .across = 1};
    copy_transposed(lu_transposed, (View){factors.back, k, .across = 1}, k, k);
    solve_upper_from_right(lu_transposed, a, front->rows, k);
    solve_from_right(lu_transposed, RECIPROCALS, a, front->rows, k);
    for (int j = k - 1; j >= 0; j--)
        exchange_rows(a, j, order.exchanges[j], front->columns);
    restore_subnormals(rounding);
}

static void substitute_forward(const Front *front, FrontFactors factors, Complex *array,
                               int width) {
    const unsigned rounding = flush_subnormals();
    const Order order = order_of(front, factors);
    const View b = {array, width, .across = 1};
    const int k = front->pivots;
    for (int j = 0; j < k; j++)
        exchange_rows(b, j, order.exchanges[j], width);
    group_rows(order, b, width);
    subtract_product(from(b, k, 0), (View){factors.forward, k, 1, PREFETCH_DISTANCE}, b,
                     front->rows - k, width, k);
    restore_subnormals(rounding);
}

// x_1 = U^-1 L^-1 (b_1 - B x_2)
static void substitute_back(const Front *front, FrontFactors factors, Complex *array, int width) {
    const unsigned rounding = flush_subnormals();
    const View x = {array, width, .across = 1};
    const int k = front->pivots;
    // The fronts come in falling order, but the entries of each in rising order.
    const ptrdiff_t ahead =
        front_back_size(front) > PREFETCH_DISTANCE ? PREFETCH_DISTANCE : -PREFETCH_DISTANCE;
    const View lu = {factors.back, k, 1, ahead};
    Block blocks[2 * PIECES];
    for (Block *b = blocks, *end = b + list_blocks(front, factors, blocks); b < end; b++) {
        b->kept.ahead = ahead;
        subtract_product(from(x, b->row, 0), b->kept, from(x, b->column, 0), b->rows, width,
                         b->columns);
    }
    group_rows(order_of(front, factors), x, width);
    solve_from_left(lu, ONES, x, k, width);
    // With its rows and columns in reverse order, an upper triangle is a lower one.
    solve_from_left((View){entry(lu, k - 1, k - 1), -k, -1, ahead}, RECIPROCALS,
                    (View){entry(x, k - 1, 0), -width, .across = 1}, k, width);
    restore_subnormals(rounding);
}

static void mix_rows(Complex *out, const Complex c[2][2], const Complex *first,
                     const Complex *second, int width) {
    const unsigned rounding = flush_subnormals();
    for (int i = 0; i < 2; i++, out += width) {
        const Complex a = c[i][0];
        const Complex b = c[i][1];
        for (int v = 0; v < width / IN_VECTOR; v++) {
            const Reals p = ((const Lanes *)first)[v];
            const Reals q = ((const Lanes *)second)[v];
            ((Lanes *)out)[v] = creal(a) * p + creal(b) * q + times_i(cimag(a) * p + cimag(b) * q);
        }
    }
    restore_subnormals(rounding);
}

const FrontKernels KERNEL_NAME(front_kernels) = {eliminate, differentiate, substitute_forward,
                                                 substitute_back, mix_rows};

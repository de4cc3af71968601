// The window holds a spinor as a = psi_0 + psi_1 and b = psi_0 - psi_1. The projectors in x are
// then diagonal, which saves a third of the arithmetic. With d = m0 + 2, the two parts of Q psi are
//
//   a' = d b - U_x b(x + 1)   + (F + B),        F = -U_y   (b - i a)(y + 1) / 2,
//   b' = d a - U_x^H a(x - 1) + i (F - B),      B = -U_y^H (b + i a)(y - 1) / 2.
//
// The window's links include these factors and the recurrence's 2 / radius. Lanes run over the
// sites x = 2 i or x = 2 i + 1 of a row, and a position holds one SIMD vector of each kind.
#include "dirac/wavefront_kernels.h"

#include "base/simd.h"

#include <string.h>

enum { EVEN_X, ODD_X };

enum {
    POSITIONS_PER_SUM = 128, // then sums move on to double precision
    SEGMENT = 64 / LANES,    // positions of which all the u_j fit the first-level cache together
    GRAM_ROWS = SIMD_BYTES == 64 ? 4 : 2, // as many as the registers hold
};

typedef double Doubles __attribute__((vector_size(2 * SIMD_BYTES), aligned(SIMD_BYTES)));

typedef struct {
    Complexes a[2], b[2]; // [EVEN_X or ODD_X]
} Spinors;

typedef struct {
    Complexes x[2], y[2];
    Complexes left; // U_x to the left of the even sites
} LinkSet;

// One spin. The first spin is kept as a + b, which is twice its value.
typedef struct {
    Complexes at[2];
} Spin;

typedef struct {
    Spin spin[2];
} Correction;

// The newest rows of a field. A row's lag is its distance from the front.
typedef struct {
    char *start;
    ptrdiff_t row_bytes;
    int length, head;
} Ring;

// The sums that belong to u_j.
typedef struct {
    Reals square, overlap; // |u_(j+1)|^2 and Re u_j^H u_(j+1)
    Reals first_square;    // |u_j|^2 of the first spin
    // Of the first spins, for i <= j: u_i^H u_(j+1), and u_i^H (A - d) u_j.
    Complexes with[MAX_CHEBYSHEV_STEPS][2];
} Column;

// The length of the window's rows.
typedef struct {
    int positions;
    int final_lane; // of the last site, in the last position
} Width;

typedef struct {
    const Sweep *sweep;
    int steps;
    Width width;
    int begin, end;   // the positions that are not margin
    ptrdiff_t first;  // the entry of a half row at which position 0 lies
    Ring links, u[2]; // u_j overwrites u_(j-2) in u[j % 2]
    Ring correction;
    Ring first_spin[MAX_CHEBYSHEV_STEPS + 1];
    Column *columns;
} Window;

// The three rows of u_j around one row of u_(j+1).
typedef struct {
    const Spinors *below, *centre, *above;
    const LinkSet *links, *links_below;
    Spinors *out; // holds u_(j-1)
} Stencil;

INLINE void *ring_row(const Ring *ring, int lag) {
    const int slot = ring->head - lag;
    return ring->start + (slot < 0 ? slot + ring->length : slot) * ring->row_bytes;
}

INLINE void ring_advance(Ring *ring) {
    ring->head = ring->head + 1 == ring->length ? 0 : ring->head + 1;
}

// Takes room for a ring from the `*used` bytes of `memory` on.
static Ring ring_new(char *memory, size_t *used, size_t row_bytes, int length) {
    // The skew keeps equal positions of different rows in different sets of the cache.
    const size_t skewed = round_up(row_bytes, CACHE_LINE) + 3 * (size_t)CACHE_LINE;
    const Ring ring = {memory ? memory + *used : NULL, (ptrdiff_t)skewed, length, 0};
    *used += skewed * (size_t)length;
    return ring;
}

// Returns the bytes that the window takes. `memory` may be NULL.
static size_t lay_out(Window *w, char *memory) {
    const size_t n = (size_t)w->width.positions;
    size_t used = 0;
    w->columns = (Column *)ring_new(memory, &used, (size_t)w->steps * sizeof(Column), 1).start;
    w->links = ring_new(memory, &used, n * sizeof(LinkSet), w->steps + 2);
    for (int i = 0; i < 2; i++)
        w->u[i] = ring_new(memory, &used, n * sizeof(Spinors), w->steps + 2);
    // A sweep needs either the correction or the first spins, so they share their memory.
    size_t with_correction = used;
    w->correction = ring_new(memory, &with_correction, n * sizeof(Correction), w->steps + 1);
    for (int j = 0; j <= w->steps; j++)
        w->first_spin[j] = ring_new(memory, &used, n * sizeof(Spin), w->steps + 2 - j);
    return MAXIMUM(used, with_correction);
}

static size_t window_bytes(size_t entries, int steps) {
    return lay_out(&(Window){.steps = steps, .width.positions = (int)(entries / LANES)}, NULL);
}

INLINE Complexes lane_of(const Complexes *z, int lane) {
    return (Complexes){splat(((const real *)&z->re)[lane]), splat(((const real *)&z->im)[lane])};
}

// The odd sites to the left of the even ones at position p. `odd` points to the row's first odd
// sites, and the next ones follow after `stride` bytes.
INLINE Complexes to_the_left(const Complexes *odd, size_t stride, Width width, int p) {
    const Complexes *here = (const Complexes *)((const char *)odd + (size_t)p * stride);
    const Complexes *last =
        (const Complexes *)((const char *)odd + (size_t)(width.positions - 1) * stride);
    const Complexes before =
        p > 0 ? *(const Complexes *)((const char *)here - stride) : lane_of(last, width.final_lane);
    return (Complexes){SHUFFLE(before.re, here->re, LANES_FROM(LANES - 1)),
                       SHUFFLE(before.im, here->im, LANES_FROM(LANES - 1))};
}

// Likewise the even sites to the right of the odd ones.
INLINE Complexes to_the_right(const Complexes *even, size_t stride, Width width, int p) {
    const Complexes *here = (const Complexes *)((const char *)even + (size_t)p * stride);
    const bool is_last = p + 1 == width.positions;
    const Complexes after = is_last ? *even : *(const Complexes *)((const char *)here + stride);
    const Complexes right = {SHUFFLE(here->re, after.re, LANES_FROM(1)),
                             SHUFFLE(here->im, after.im, LANES_FROM(1))};
    if (is_last && width.final_lane < LANES - 1)
        return choose_complex(lane_numbers() == width.final_lane, lane_of(even, 0), right);
    return right;
}

// What a step does with the new row, besides storing it.
typedef enum { TAKE_MOMENTS, KEEP_FIRST_SPIN_TOO, ADD_TO_CORRECTION } Use;

typedef struct {
    Reals square, overlap;
} Moments;

// Where the new row goes for each use.
typedef struct {
    Spin *first_spin;
    Correction *correction;
    Complexes weight[2];
} Target;

INLINE Reals add_real_product(Reals sum, Complexes a, Complexes b) {
    return sum + a.re * b.re + a.im * b.im;
}

INLINE Moments step(Use use, Stencil s, Target target, Reals d, Width width, int begin, int end) {
    Moments sums[2] = {{splat(0), splat(0)}, {splat(0), splat(0)}};
    for (int p = begin; p < end; p++) {
        const Spinors *centre = &s.centre[p];
        const LinkSet *u = &s.links[p];
        const Complexes left = to_the_left(&s.centre->a[ODD_X], sizeof(Spinors), width, p);
        const Complexes right = to_the_right(&s.centre->b[EVEN_X], sizeof(Spinors), width, p);
        UNROLLED for (int x = EVEN_X; x <= ODD_X; x++) {
            const Complexes forward = times(u->y[x], minus_i(s.above[p].b[x], s.above[p].a[x]));
            const Complexes backward =
                conj_times(s.links_below[p].y[x], plus_i(s.below[p].b[x], s.below[p].a[x]));
            Complexes a = minus(scaled(d, centre->b[x]), s.out[p].a[x]);
            Complexes b = minus(scaled(d, centre->a[x]), s.out[p].b[x]);
            a = add_product(a, u->x[x], x == EVEN_X ? centre->b[ODD_X] : right);
            b = x == EVEN_X ? add_conj_product(b, u->left, left)
                            : add_conj_product(b, u->x[EVEN_X], centre->a[EVEN_X]);
            a = plus(a, plus(forward, backward));
            b = plus_i(b, minus(forward, backward));
            if (use != ADD_TO_CORRECTION) {
                sums[x].square = add_square(add_square(sums[x].square, a), b);
                sums[x].overlap = add_real_product(
                    add_real_product(sums[x].overlap, a, centre->a[x]), b, centre->b[x]);
            }
            s.out[p].a[x] = a;
            s.out[p].b[x] = b;
            if (use == KEEP_FIRST_SPIN_TOO)
                target.first_spin[p].at[x] = plus(a, b);
            if (use == ADD_TO_CORRECTION) {
                Spin *e = target.correction[p].spin;
                e[0].at[x] = add_product(e[0].at[x], target.weight[0], plus(a, b));
                e[1].at[x] = add_product(e[1].at[x], target.weight[1], minus(a, b));
            }
        }
    }
    return (Moments){sums[0].square + sums[1].square, sums[0].overlap + sums[1].overlap};
}

// The weight of u_j in one spin of the correction. It halves a + b or a - b.
INLINE Complexes weight_of(const Sweep *sweep, int spin, int j) {
    const Complex y = sweep->correction->y[spin][j] / 2;
    return (Complexes){splat((real)creal(y)), splat((real)cimag(y))};
}

// Computes the positions [begin, end) of the row of u_j that lies j rows behind the front.
INLINE void take_step(Use use, const Window *w, int j, int begin, int end, bool is_summed) {
    const Ring *in = &w->u[(j - 1) % 2];
    const Stencil s = {ring_row(in, j + 1),        ring_row(in, j),
                       ring_row(in, j - 1),        ring_row(&w->links, j),
                       ring_row(&w->links, j + 1), ring_row(&w->u[j % 2], j)};
    Target target = {
        ring_row(&w->first_spin[j], 0), ring_row(&w->correction, j), {zeros(), zeros()}};
    for (int spin = 0; spin < 2 && use == ADD_TO_CORRECTION; spin++)
        target.weight[spin] = weight_of(w->sweep, spin, j);
    const Reals d = splat((real)(2 * w->sweep->diagonal / w->sweep->basis->radius));
    const Moments moments = step(use, s, target, d, w->width, begin, end);
    if (use != ADD_TO_CORRECTION && is_summed) {
        w->columns[j - 1].square += moments.square;
        w->columns[j - 1].overlap += moments.overlap;
    }
}

// The first spin of (A - d) u_j, at the window's last complete row.
INLINE void hop_first_spin(const Window *w, int j, int begin, int end, Spin *image) {
    const int lag = w->steps - j; // behind the newest row of u_j
    const Spin *below = ring_row(&w->first_spin[j], lag + 1);
    const Spin *centre = ring_row(&w->first_spin[j], lag);
    const Spin *above = ring_row(&w->first_spin[j], lag - 1);
    const LinkSet *links = ring_row(&w->links, w->steps);
    const LinkSet *links_below = ring_row(&w->links, w->steps + 1);
    const Width width = w->width;
    Reals square = w->columns[j].first_square;
    for (int p = begin; p < end; p++) {
        const LinkSet *u = &links[p];
        const Complexes *at = centre[p].at;
        const Complexes left = to_the_left(&centre->at[ODD_X], sizeof(Spin), width, p);
        const Complexes right = to_the_right(&centre->at[EVEN_X], sizeof(Spin), width, p);
        const Complexes in_x[2] = {
            add_conj_product(times(u->x[EVEN_X], at[ODD_X]), u->left, left),
            add_conj_product(times(u->x[ODD_X], right), u->x[EVEN_X], at[EVEN_X])};
        square += add_square(add_square(splat(0), at[EVEN_X]), at[ODD_X]);
        UNROLLED for (int x = EVEN_X; x <= ODD_X; x++) {
            const Complexes in_y = add_conj_product(times(u->y[x], above[p].at[x]),
                                                    links_below[p].y[x], below[p].at[x]);
            image[p - begin].at[x] = plus(in_y, scaled(splat(0.5F), in_x[x]));
        }
    }
    w->columns[j].first_square = square;
}

// sums[i][c] += left[i]^H right[c], over `count` SIMD vectors.
INLINE void gram_few(const int rows, Complexes (*sums)[2], const Complexes *const *left,
                     const Complexes *const right[2], int count) {
    Complexes sum[GRAM_ROWS][2];
    UNROLLED for (int i = 0; i < rows; i++) {
        sum[i][0] = sums[i][0];
        sum[i][1] = sums[i][1];
    }
    for (int n = 0; n < count; n++) {
        UNROLLED for (int i = 0; i < rows; i++) {
            sum[i][0] = add_conj_product(sum[i][0], left[i][n], right[0][n]);
            sum[i][1] = add_conj_product(sum[i][1], left[i][n], right[1][n]);
        }
    }
    UNROLLED for (int i = 0; i < rows; i++) {
        sums[i][0] = sum[i][0];
        sums[i][1] = sum[i][1];
    }
}

// Takes the first spins' products over the window's last complete row.
__attribute__((noinline)) static void sum_first_spins(const Window *w) {
    for (int begin = w->begin; begin < w->end; begin += SEGMENT) {
        const int end = MINIMUM(begin + SEGMENT, w->end);
        const Complexes *u[MAX_CHEBYSHEV_STEPS + 1];
        for (int j = 0; j <= w->steps; j++)
            u[j] = (const Complexes *)((const Spin *)ring_row(&w->first_spin[j], w->steps - j) +
                                       begin);
        for (int j = 0; j < w->steps; j++) {
            Spin image[SEGMENT];
            hop_first_spin(w, j, begin, end, image);
            const Complexes *const right[2] = {u[j + 1], (const Complexes *)image};
            for (int i = 0; i <= j; i += GRAM_ROWS) {
                UNROLLED for (int rows = 1; rows <= GRAM_ROWS; rows++) {
                    if (rows == MINIMUM(GRAM_ROWS, j + 1 - i))
                        gram_few(rows, w->columns[j].with + i, u + i, right, 2 * (end - begin));
                }
            }
        }
    }
}

INLINE Complex sum_complex_lanes(Complexes z) {
    return CMPLX(sum_lanes(z.re), sum_lanes(z.im));
}

// Moves the sums on to double precision, and takes out the window's factors.
static void flush_sums(const Window *w, Complex *products) {
    const ChebyshevProducts p = chebyshev_products_at(products, w->steps);
    const double d = w->sweep->diagonal;
    for (int j = 0; j < w->steps; j++) {
        Column *column = &w->columns[j];
        AT(p.g, j + 1, j + 1) += sum_lanes(column->square) / 2;
        AT(p.g, j, j + 1) += sum_lanes(column->overlap) / 2;
        const double first_square = sum_lanes(column->first_square) / 4;
        AT(p.g1, j, j) += first_square;
        AT(p.m11, j, j) += d * first_square;
        for (int i = 0; i <= j && w->sweep->with_blocks; i++) {
            const Complex with_next = sum_complex_lanes(column->with[i][0]) / 4;
            AT(p.g1, i, j + 1) += with_next;
            if (j + 1 < w->steps)
                AT(p.m11, i, j + 1) += d * with_next;
            AT(p.m11, i, j) += w->sweep->basis->radius / 8 * sum_complex_lanes(column->with[i][1]);
        }
        memset(column, 0, offsetof(Column, with) + (size_t)(j + 1) * sizeof column->with[0]);
    }
}

static const char *row_at(const Rows *rows, int count, int block, int y) {
    if (y < 0)
        return rows->beyond[BACKWARD][block] + y * rows->row_bytes;
    if (y >= count)
        return rows->beyond[FORWARD][block] + (y - count) * rows->row_bytes;
    return rows->own[block] + y * rows->row_bytes;
}

// Where the sites of one kind at position p lie within row y of a lattice field, counted in reals.
INLINE size_t offset_in_row(const Window *w, int y, int x, int p) {
    const Lattice *lattice = w->sweep->lattice;
    const ptrdiff_t length = (ptrdiff_t)lattice->half_row;
    const ptrdiff_t entry = w->first + (ptrdiff_t)p * LANES;
    const ptrdiff_t wrapped = entry < 0 ? entry + length : entry >= length ? entry - length : entry;
    return chunk_offset(site_parity(lattice, x, y) * lattice->half_row + (size_t)wrapped);
}

INLINE Complexes load_rounded(const double *at, double scale) {
    return (Complexes){__builtin_convertvector(*(const Doubles *)at * scale, Reals),
                       __builtin_convertvector(*(const Doubles *)(at + CHUNK) * scale, Reals)};
}

// Reads row y of the links into the front.
__attribute__((noinline)) static void read_links(const Window *w, int y) {
    const Sweep *sweep = w->sweep;
    const real *u_x = (const real *)row_at(&sweep->links, sweep->lattice->local[Y], X, y);
    const real *u_y = (const real *)row_at(&sweep->links, sweep->lattice->local[Y], Y, y);
    const Reals factor = splat((real)(-1 / sweep->basis->radius));
    LinkSet *links = ring_row(&w->links, 0);
    const int last = w->width.positions - 1;
    for (int p = 0; p <= last; p++) {
        UNROLLED for (int x = EVEN_X; x <= ODD_X; x++) {
            const size_t at = offset_in_row(w, y, x, p);
            links[p].x[x] = scaled(2 * factor, load(u_x + at));
            links[p].y[x] = scaled(factor, load(u_y + at));
        }
    }
    for (int p = 0; p <= last; p++)
        links[p].left = to_the_left(&links->x[ODD_X], sizeof(LinkSet), w->width, p);
    // With no link into the padding, the padding stays zero.
    links[last].left =
        choose_complex(lane_numbers() <= w->width.final_lane, links[last].left, zeros());
}

// Reads row y of the residual into the front, as u_0.
INLINE void read_residual(Use use, const Window *w, int y) {
    const Sweep *sweep = w->sweep;
    const double *r[2];
    Complexes weight[2];
    for (int spin = 0; spin < 2; spin++) {
        r[spin] = (const double *)row_at(&sweep->r, sweep->lattice->local[Y], spin, y);
        weight[spin] =
            use == ADD_TO_CORRECTION ? scaled(splat(2), weight_of(sweep, spin, 0)) : zeros();
    }
    const double scale = 1 / sweep->basis->r_norm;
    Spinors *u = ring_row(&w->u[0], 0);
    Spinors *before = ring_row(&w->u[1], 0);
    Spin *first_spin = ring_row(&w->first_spin[0], 0);
    Correction *correction = ring_row(&w->correction, 0);
    for (int p = 0; p < w->width.positions; p++) {
        UNROLLED for (int x = EVEN_X; x <= ODD_X; x++) {
            const size_t at = offset_in_row(w, y, x, p);
            const Complexes psi[2] = {load_rounded(r[0] + at, scale),
                                      load_rounded(r[1] + at, scale)};
            u[p].a[x] = plus(psi[0], psi[1]);
            u[p].b[x] = minus(psi[0], psi[1]);
            before[p].a[x] = before[p].b[x] = zeros();
            if (use == KEEP_FIRST_SPIN_TOO)
                first_spin[p].at[x] = plus(psi[0], psi[0]);
            for (int spin = 0; spin < 2 && use == ADD_TO_CORRECTION; spin++)
                correction[p].spin[spin].at[x] = times(weight[spin], psi[spin]);
        }
    }
}

// Adds the window's last complete row of the correction to row y of x.
__attribute__((noinline)) static void write_corrected(const Window *w, int y) {
    const Sweep *sweep = w->sweep;
    const Correction *correction = ring_row(&w->correction, w->steps);
    const double scale = sweep->basis->r_norm;
    const size_t row = chunk_offset(2 * (size_t)y * sweep->lattice->half_row);
    for (int spin = 0; spin < 2; spin++) {
        const double *from = (const double *)sweep->correction->x.block[spin] + row;
        double *to = (double *)sweep->correction->out.block[spin] + row;
        for (int p = w->begin; p < w->end; p++) {
            UNROLLED for (int x = EVEN_X; x <= ODD_X; x++) {
                const size_t at = offset_in_row(w, y, x, p);
                const Complexes e = correction[p].spin[spin].at[x];
                *(Doubles *)(to + at) =
                    *(const Doubles *)(from + at) + scale * __builtin_convertvector(e.re, Doubles);
                *(Doubles *)(to + at + CHUNK) = *(const Doubles *)(from + at + CHUNK) +
                                                scale * __builtin_convertvector(e.im, Doubles);
            }
        }
    }
}

// Moves the front to row y.
INLINE void advance(Use use, Window *w, Patch patch, int y) {
    Ring *const rings[] = {&w->links, &w->u[0], &w->u[1], &w->correction};
    for (int i = 0; i < COUNT_OF(rings); i++)
        ring_advance(rings[i]);
    for (int j = 0; j <= w->steps && use == KEEP_FIRST_SPIN_TOO; j++)
        ring_advance(&w->first_spin[j]);
    read_links(w, y);
    read_residual(use, w, y);
    // Step j starts steps - j rows below the patch.
    const int steps = MINIMUM(w->steps, (y - patch.first_row + w->steps) / 2);
    for (int begin = 0, end; begin < w->width.positions; begin = end) {
        const bool is_margin = begin < w->begin || begin >= w->end;
        end = begin < w->begin ? w->begin : is_margin ? w->width.positions : w->end;
        for (int j = 1; j <= steps; j++)
            take_step(use, w, j, begin, end,
                      !is_margin && y - j >= patch.first_row && y - j < patch.end_row);
    }
}

static void sweep_for_products(Window *w, Patch patch, Complex *products) {
    memset(w->columns, 0, (size_t)w->steps * sizeof(Column));
    int summed = 0;
    for (int y = patch.first_row - w->steps; y < patch.end_row + w->steps; y++) {
        if (w->sweep->with_blocks)
            advance(KEEP_FIRST_SPIN_TOO, w, patch, y);
        else
            advance(TAKE_MOMENTS, w, patch, y);
        if (w->sweep->with_blocks && y - w->steps >= patch.first_row)
            sum_first_spins(w);
        summed += w->end - w->begin;
        if (summed >= POSITIONS_PER_SUM) {
            flush_sums(w, products);
            summed = 0;
        }
    }
    flush_sums(w, products);
}

static void sweep_for_correction(Window *w, Patch patch) {
    for (int y = patch.first_row - w->steps; y < patch.end_row + w->steps; y++) {
        advance(ADD_TO_CORRECTION, w, patch, y);
        if (y - w->steps >= patch.first_row)
            write_corrected(w, y - w->steps);
    }
}

static void sweep_patch(const Sweep *sweep, Patch patch, void *memory, Complex *products) {
    const size_t sites = MINIMUM(patch.end, (size_t)sweep->lattice->local[X] / 2) - patch.first;
    const int final = (int)(sites + 2 * patch.margin) - 1;
    const Width width = {final / LANES + 1, final % LANES};
    const int margin = (int)patch.margin / LANES;
    Window w = {sweep,
                sweep->basis->steps,
                width,
                margin,
                width.positions - margin,
                .first = (ptrdiff_t)patch.first - (ptrdiff_t)patch.margin};
    lay_out(&w, memory);
    const unsigned arithmetic = flush_subnormals();
    if (sweep->correction)
        sweep_for_correction(&w, patch);
    else
        sweep_for_products(&w, patch, products);
    restore_subnormals(arithmetic);
}

const WavefrontKernels KERNEL_NAME(wavefront_kernels) = {window_bytes, sweep_patch};

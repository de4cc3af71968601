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
    void **by_lag; // points into `slots`, which lists the rows twice over
    int length;
    void *slots[2 * (MAX_CHEBYSHEV_STEPS + 2)];
} Ring;

// The sums that belong to u_j.
typedef struct {
    Reals square, overlap; // |u_(j+1)|^2 and Re u_j^H u_(j+1): the moments
    Reals first_square;    // |u_j|^2 of the first spin
    // Of the first spins, for i <= j: u_i^H u_(j+1), and u_i^H (A - d) u_j.
    Complexes with[MAX_CHEBYSHEV_STEPS][2];
} Column;

// A row of the lattice that is needed soon. A step fetches it into the cache as it goes.
typedef struct {
    const char *start; // or NULL
    size_t half_row_bytes, position_bytes;
} Upcoming;

// The length of the window's rows.
typedef struct {
    int positions;
    int final_lane; // of the last site, in the last position
} Width;

typedef struct {
    const Sweep *sweep;
    int steps;
    Width width;
    int begin, end;  // the positions that are not margin
    size_t *offsets; // of each position within a half row of the lattice, counted in reals
    real diagonal;   // d, times the recurrence's factor
    real weights[MAX_CHEBYSHEV_STEPS + 1][2][2]; // [j][spin]: half of y, as two reals
    Column *columns;
    Ring links, u[2]; // u_j overwrites u_(j-2) in u[j % 2]
    Ring correction;
    Ring first_spin[MAX_CHEBYSHEV_STEPS + 1];
    Upcoming upcoming[MAX_CHEBYSHEV_STEPS]; // one for each step
} Window;

INLINE void ring_advance(Ring *ring) {
    ring->by_lag = (ring->by_lag == ring->slots ? ring->slots + ring->length : ring->by_lag) - 1;
}

// Takes room from the byte `*used` of `memory` on. Without memory, it only counts.
static void *take_room(char *memory, size_t *used, size_t bytes) {
    char *room = memory ? memory + *used : NULL;
    // The skew keeps equal positions of different rows in different sets of the cache.
    *used += round_up(bytes, CACHE_LINE) + 3 * (size_t)CACHE_LINE;
    return room;
}

static void ring_start(Ring *ring, char *memory, size_t *used, size_t row_bytes, int length) {
    ring->by_lag = ring->slots;
    ring->length = length;
    for (int i = 0; i < length; i++)
        ring->slots[i] = ring->slots[length + i] = take_room(memory, used, row_bytes);
}

// Returns the bytes that the window takes. `memory` may be NULL.
static size_t lay_out(Window *w, char *memory) {
    const size_t n = (size_t)w->width.positions;
    size_t used = 0;
    w->offsets = take_room(memory, &used, n * sizeof *w->offsets);
    w->columns = take_room(memory, &used, (size_t)w->steps * sizeof(Column));
    ring_start(&w->links, memory, &used, n * sizeof(LinkSet), w->steps + 2);
    for (int i = 0; i < 2; i++)
        ring_start(&w->u[i], memory, &used, n * sizeof(Spinors), w->steps + 2);
    // A sweep needs either the correction or the first spins, so they share their memory.
    size_t with_correction = used;
    ring_start(&w->correction, memory, &with_correction, n * sizeof(Correction), w->steps + 1);
    for (int j = 0; j <= w->steps; j++)
        ring_start(&w->first_spin[j], memory, &used, n * sizeof(Spin), w->steps + 2 - j);
    return MAXIMUM(used, with_correction);
}

static size_t window_bytes(size_t entries, int steps) {
    return lay_out(&(Window){.steps = steps, .width.positions = (int)(entries / LANES)}, NULL);
}

INLINE Complexes lane_of(const Complexes *z, int lane) {
    return (Complexes){splat(((const real *)&z->re)[lane]), splat(((const real *)&z->im)[lane])};
}

INLINE const Complexes *moved(const Complexes *sites, size_t stride, int positions) {
    return (const Complexes *)((const char *)sites + (ptrdiff_t)stride * positions);
}

// The neighbours to the left of the even sites at position p. `odd` points to the odd sites there,
// and `stride` is the bytes of a position.
INLINE Complexes to_the_left(const Complexes *odd, size_t stride, Width width, int p) {
    const Complexes before =
        __builtin_expect(p > 0, true)
            ? *moved(odd, stride, -1)
            : lane_of(moved(odd, stride, width.positions - 1), width.final_lane);
    return (Complexes){SHUFFLE(before.re, odd->re, LANES_FROM(LANES - 1)),
                       SHUFFLE(before.im, odd->im, LANES_FROM(LANES - 1))};
}

INLINE Complexes shifted_down(Complexes here, Complexes after) {
    return (Complexes){SHUFFLE(here.re, after.re, LANES_FROM(1)),
                       SHUFFLE(here.im, after.im, LANES_FROM(1))};
}

// Likewise the neighbours to the right of the odd sites.
INLINE Complexes to_the_right(const Complexes *even, size_t stride, Width width, int p) {
    if (__builtin_expect(p + 1 < width.positions, true))
        return shifted_down(*even, *moved(even, stride, 1));
    return choose_complex(lane_numbers() == width.final_lane, lane_of(moved(even, stride, -p), 0),
                          shifted_down(*even, *even));
}

// What a step does with the new row, besides storing it.
typedef enum { TAKE_MOMENTS, KEEP_FIRST_SPIN_TOO, ADD_TO_CORRECTION } Use;

INLINE Reals add_real_product(Reals sum, Complexes a, Complexes b) {
    return sum + a.re * b.re + a.im * b.im;
}

INLINE Complexes weight_of(const Window *w, int j, int spin) {
    return (Complexes){splat(w->weights[j][spin][0]), splat(w->weights[j][spin][1])};
}

INLINE void prefetch(Upcoming row, int p) {
    const char *at = row.start + (size_t)p * row.position_bytes;
    UNROLLED for (size_t done = 0; done < LANES * sizeof(Complex); done += CACHE_LINE) {
        __builtin_prefetch(at + done, 0, 2);
        __builtin_prefetch(at + done + row.half_row_bytes, 0, 2);
    }
}

// Computes the positions [begin, end) of the row of u_j that lies j rows behind the front.
INLINE void step(Use use, const Window *w, int j, int begin, int end, bool is_summed) {
    void *const *in = w->u[(j - 1) & 1].by_lag + j;
    const Spinors *below = in[1];
    const Spinors *centre = in[0];
    const Spinors *above = in[-1];
    const LinkSet *links = w->links.by_lag[j];
    const LinkSet *links_below = w->links.by_lag[j + 1];
    Spinors *out = w->u[j & 1].by_lag[j];
    Spin *first_spin = w->first_spin[j].by_lag[0];
    Correction *correction = w->correction.by_lag[j];
    const Complexes weight[2] = {weight_of(w, j, 0), weight_of(w, j, 1)};
    const Reals d = splat(w->diagonal);
    const Width width = w->width;
    Reals square = splat(0);
    Reals overlap = splat(0);
    const Upcoming upcoming = w->upcoming[j - 1];
    for (int p = begin; p < end; p++) {
        const Spinors *c = &centre[p];
        const LinkSet *u = &links[p];
        if (upcoming.start)
            prefetch(upcoming, p);
        UNROLLED for (int x = EVEN_X; x <= ODD_X; x++) {
            const Complexes aside = x == EVEN_X ? to_the_left(&c->a[ODD_X], sizeof *c, width, p)
                                                : to_the_right(&c->b[EVEN_X], sizeof *c, width, p);
            const Complexes forward = times(u->y[x], minus_i(above[p].b[x], above[p].a[x]));
            const Complexes backward =
                conj_times(links_below[p].y[x], plus_i(below[p].b[x], below[p].a[x]));
            const Complexes difference = minus(forward, backward);
            Complexes a = minus(plus(forward, backward), out[p].a[x]);
            Complexes b = minus((Complexes){-difference.im, difference.re}, out[p].b[x]);
            a = add_product(a, u->x[x], x == EVEN_X ? c->b[ODD_X] : aside);
            b = x == EVEN_X ? add_conj_product(b, u->left, aside)
                            : add_conj_product(b, u->x[EVEN_X], c->a[EVEN_X]);
            a = plus(a, scaled(d, c->b[x]));
            b = plus(b, scaled(d, c->a[x]));
            if (use != ADD_TO_CORRECTION) {
                square = add_square(add_square(square, a), b);
                overlap = add_real_product(add_real_product(overlap, a, c->a[x]), b, c->b[x]);
            }
            out[p].a[x] = a;
            out[p].b[x] = b;
            if (use == KEEP_FIRST_SPIN_TOO)
                first_spin[p].at[x] = plus(a, b);
            if (use == ADD_TO_CORRECTION) {
                Spin *e = correction[p].spin;
                e[0].at[x] = add_product(e[0].at[x], weight[0], plus(a, b));
                e[1].at[x] = add_product(e[1].at[x], weight[1], minus(a, b));
            }
        }
    }
    if (use != ADD_TO_CORRECTION && is_summed) {
        w->columns[j - 1].square += square;
        w->columns[j - 1].overlap += overlap;
    }
}

// The first spin of (A - d) u_j, at the window's last complete row.
INLINE void hop_first_spin(const Window *w, int j, int begin, int end, Spin *image) {
    void *const *in = w->first_spin[j].by_lag + (w->steps - j);
    const Spin *below = in[1];
    const Spin *centre = in[0];
    const Spin *above = in[-1];
    const LinkSet *links = w->links.by_lag[w->steps];
    const LinkSet *links_below = w->links.by_lag[w->steps + 1];
    const Width width = w->width;
    Reals square = w->columns[j].first_square;
    for (int p = begin; p < end; p++) {
        const LinkSet *u = &links[p];
        const Complexes *c = centre[p].at;
        square = add_square(add_square(square, c[EVEN_X]), c[ODD_X]);
        UNROLLED for (int x = EVEN_X; x <= ODD_X; x++) {
            const Complexes in_x =
                x == EVEN_X ? add_conj_product(times(u->x[EVEN_X], c[ODD_X]), u->left,
                                               to_the_left(&c[ODD_X], sizeof(Spin), width, p))
                            : add_product(conj_times(u->x[EVEN_X], c[EVEN_X]), u->x[ODD_X],
                                          to_the_right(&c[EVEN_X], sizeof(Spin), width, p));
            const Complexes in_y = add_conj_product(times(u->y[x], above[p].at[x]),
                                                    links_below[p].y[x], below[p].at[x]);
            image[p - begin].at[x] = plus(in_y, scaled(splat(0.5F), in_x));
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
            u[j] = (const Complexes *)((const Spin *)w->first_spin[j].by_lag[w->steps - j] + begin);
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

// Where the sites of one kind start within row y of a lattice field, counted in reals.
INLINE size_t start_in_row(const Lattice *lattice, int y, int x) {
    return chunk_offset(site_parity(lattice, x, y) * lattice->half_row);
}

INLINE const void *row_at(const Window *w, const Rows *rows, int block, int y) {
    const int count = w->sweep->lattice->local[Y];
    if (y < 0)
        return rows->beyond[BACKWARD][block] + y * rows->row_bytes;
    if (y >= count)
        return rows->beyond[FORWARD][block] + (y - count) * rows->row_bytes;
    return rows->own[block] + y * rows->row_bytes;
}

INLINE Reals load_rounded(const double *at, double scale) {
    return __builtin_convertvector(*(const Doubles *)at * scale, Reals);
}

// Reads row y of the links into the front.
__attribute__((noinline)) static void read_links(const Window *w, int y) {
    const Sweep *sweep = w->sweep;
    const Reals factor = splat((real)(-1 / sweep->basis->radius));
    const Width width = w->width;
    const size_t *offsets = w->offsets;
    LinkSet *links = w->links.by_lag[0];
    UNROLLED for (int x = EVEN_X; x <= ODD_X; x++) {
        const size_t start = start_in_row(sweep->lattice, y, x);
        const real *u_x = (const real *)row_at(w, &sweep->links, X, y) + start;
        const real *u_y = (const real *)row_at(w, &sweep->links, Y, y) + start;
        for (int p = 0; p < width.positions; p++) {
            links[p].x[x] = scaled(2 * factor, load(u_x + offsets[p]));
            links[p].y[x] = scaled(factor, load(u_y + offsets[p]));
        }
    }
    for (int p = 0; p < width.positions; p++)
        links[p].left = to_the_left(&links[p].x[ODD_X], sizeof(LinkSet), width, p);
    // With no link into the padding, the padding stays zero.
    Complexes *last = &links[width.positions - 1].left;
    *last = choose_complex(lane_numbers() <= width.final_lane, *last, zeros());
}

// Reads row y of the residual into the front, as u_0.
INLINE void read_residual(Use use, const Window *w, int y) {
    const Sweep *sweep = w->sweep;
    const double *r[2] = {row_at(w, &sweep->r, 0, y), row_at(w, &sweep->r, 1, y)};
    const size_t start[2] = {start_in_row(sweep->lattice, y, EVEN_X),
                             start_in_row(sweep->lattice, y, ODD_X)};
    const Complexes weight[2] = {scaled(splat(2), weight_of(w, 0, 0)),
                                 scaled(splat(2), weight_of(w, 0, 1))};
    const double scale = 1 / sweep->basis->r_norm;
    Spinors *u = w->u[0].by_lag[0];
    Spinors *before = w->u[1].by_lag[0];
    Spin *first_spin = w->first_spin[0].by_lag[0];
    Correction *correction = w->correction.by_lag[0];
    for (int p = 0; p < w->width.positions; p++) {
        UNROLLED for (int x = EVEN_X; x <= ODD_X; x++) {
            Complexes psi[2];
            UNROLLED for (int spin = 0; spin < 2; spin++) {
                const double *at = r[spin] + start[x] + w->offsets[p];
                psi[spin] = (Complexes){load_rounded(at, scale), load_rounded(at + CHUNK, scale)};
                if (use == ADD_TO_CORRECTION)
                    correction[p].spin[spin].at[x] = times(weight[spin], psi[spin]);
            }
            u[p].a[x] = plus(psi[0], psi[1]);
            u[p].b[x] = minus(psi[0], psi[1]);
            before[p].a[x] = before[p].b[x] = zeros();
            if (use == KEEP_FIRST_SPIN_TOO)
                first_spin[p].at[x] = plus(psi[0], psi[0]);
        }
    }
}

INLINE void add_in_double(double *to, const double *from, double scale, Reals e) {
    *(Doubles *)to = *(const Doubles *)from + scale * __builtin_convertvector(e, Doubles);
}

// Adds the window's last complete row of the correction to row y of x.
__attribute__((noinline)) static void write_corrected(const Window *w, int y) {
    const Sweep *sweep = w->sweep;
    const Correction *correction = w->correction.by_lag[w->steps];
    const double scale = sweep->basis->r_norm;
    const size_t row = chunk_offset(2 * (size_t)y * sweep->lattice->half_row);
    const size_t start[2] = {row + start_in_row(sweep->lattice, y, EVEN_X),
                             row + start_in_row(sweep->lattice, y, ODD_X)};
    const Vector from = sweep->correction->x;
    const Vector to = sweep->correction->out;
    for (int p = w->begin; p < w->end; p++) {
        UNROLLED for (int x = EVEN_X; x <= ODD_X; x++) {
            UNROLLED for (int spin = 0; spin < 2; spin++) {
                const size_t at = start[x] + w->offsets[p];
                const double *in = (const double *)from.block[spin] + at;
                double *out = (double *)to.block[spin] + at;
                const Complexes e = correction[p].spin[spin].at[x];
                add_in_double(out, in, scale, e.re);
                add_in_double(out + CHUNK, in + CHUNK, scale, e.im);
            }
        }
    }
}

INLINE Upcoming upcoming_part(const Window *w, Patch patch, const char *row, Precision precision) {
    const size_t entry_bytes = 2 * real_size(precision);
    return (Upcoming){row + patch.first * entry_bytes, w->sweep->lattice->half_row * entry_bytes,
                      LANES * entry_bytes};
}

// With the front at row y. The rows that would be waited for longest come first.
INLINE void list_upcoming(Window *w, Patch patch, int y) {
    const Sweep *sweep = w->sweep;
    const bool corrects = sweep->correction && y - w->steps >= patch.first_row;
    const ptrdiff_t complete_row = (y - w->steps) * sweep->r.row_bytes;
    for (int i = 0; i < 2; i++) {
        Upcoming *list = w->upcoming + i;
        list[0] = upcoming_part(w, patch, row_at(w, &sweep->r, i, y + 1), DOUBLE);
        list[corrects ? 6 : 2] =
            upcoming_part(w, patch, row_at(w, &sweep->links, i, y + 1), SINGLE);
        if (!corrects)
            continue;
        list[2] =
            upcoming_part(w, patch, (char *)sweep->correction->out.block[i] + complete_row, DOUBLE);
        list[4] =
            upcoming_part(w, patch, (char *)sweep->correction->x.block[i] + complete_row, DOUBLE);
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
    list_upcoming(w, patch, y);
    // Step j starts steps - j rows below the patch.
    const int steps = MINIMUM(w->steps, (y - patch.first_row + w->steps) / 2);
    const int bounds[] = {0, w->begin, w->end, w->width.positions};
    for (int part = 0; part < 3; part++)
        for (int j = 1; j <= steps && bounds[part] < bounds[part + 1]; j++)
            step(use, w, j, bounds[part], bounds[part + 1],
                 part == 1 && y - j >= patch.first_row && y - j < patch.end_row);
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

static void open_window(Window *w, const Sweep *sweep, Patch patch, void *memory) {
    const size_t sites = MINIMUM(patch.end, (size_t)sweep->lattice->local[X] / 2) - patch.first;
    const int final = (int)(sites + 2 * patch.margin) - 1;
    const int margin = (int)patch.margin / LANES;
    *w = (Window){.sweep = sweep,
                  .steps = sweep->basis->steps,
                  .width = {final / LANES + 1, final % LANES},
                  .begin = margin,
                  .end = final / LANES + 1 - margin,
                  .diagonal = (real)(2 * sweep->diagonal / sweep->basis->radius)};
    lay_out(w, memory);
    const size_t length = sweep->lattice->half_row;
    for (int p = 0; p < w->width.positions; p++)
        w->offsets[p] =
            chunk_offset((length + patch.first - patch.margin + (size_t)p * LANES) % length);
    for (int j = 0; j <= w->steps && sweep->correction; j++)
        for (int spin = 0; spin < 2; spin++) {
            w->weights[j][spin][0] = (real)(creal(sweep->correction->y[spin][j]) / 2);
            w->weights[j][spin][1] = (real)(cimag(sweep->correction->y[spin][j]) / 2);
        }
}

static void sweep_patch(const Sweep *sweep, Patch patch, void *memory, Complex *products) {
    Window w;
    open_window(&w, sweep, patch, memory);
    const unsigned arithmetic = flush_subnormals();
    if (sweep->correction)
        sweep_for_correction(&w, patch);
    else
        sweep_for_products(&w, patch, products);
    restore_subnormals(arithmetic);
}

const WavefrontKernels KERNEL_NAME(wavefront_kernels) = {window_bytes, sweep_patch};

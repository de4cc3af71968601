// Two changes of variables leave a hop with less than half of its arithmetic.
//
// The fields are multiplied by the phases g(x, y + 1) = g(x, y) U_y(x, y), with g = 1 on the rank's
// first row. In this temporal gauge the links in y are 1, except at the seam above the last row.
//
// A spinor is held as a = psi_0 + psi_1 and b = psi_0 - psi_1, which makes the projectors in x
// diagonal. Sigma_3 then swaps a and b, and the two parts of H psi are
//
//   a' = 2 U_x^H a(x - 1) + (F + B),        F = (a + i b)(y + 1),
//   b' = 2 U_x b(x + 1) - i (F - B),        B = (a - i b)(y - 1).
//
// Lanes run over the sites x = 2 i or x = 2 i + 1 of a row, and a position holds one SIMD vector.
#include "dirac/sweep_kernels.h"

#include "base/simd.h"

enum { EVEN_X, ODD_X };
typedef enum { NO_TERM, TWIST_TERM, CLOVER_TERM } Term; // of the own block, beside d

typedef struct {
    Complexes a, b;
} Spinors;

// Twice U_x: from the sites of each kind, and from the odd sites to the left of the even ones.
typedef struct {
    Complexes from[2], left;
} LinkSet;

// Each array has an entry for each position.
typedef struct {
    Spinors *sites[2]; // by parity
    Spinors *source;   // on the even sites
    LinkSet *links;
    Complexes *gauge[2]; // g, by the kind of x; that of the row local[Y] is the seam's link
} Row;

// The positions that hold sites, and the lane of the last site.
typedef struct {
    int positions, final_lane;
} Width;

INLINE size_t padded_positions(const Lattice *lattice) {
    return lattice->half_row / LANES;
}

INLINE Width width_of(const Lattice *lattice) {
    const int final = lattice->local[X] / 2 - 1;
    return (Width){final / LANES + 1, final % LANES};
}

// The skew keeps equal positions of different rows in different sets of the cache.
static size_t row_bytes(const Lattice *lattice) {
    const size_t position = 3 * sizeof(Spinors) + sizeof(LinkSet) + 2 * sizeof(Complexes);
    return padded_positions(lattice) * position + 3 * (size_t)CACHE_LINE;
}

INLINE Row row_at(const SweepPass *pass, int y) {
    const size_t n = padded_positions(pass->lattice);
    Spinors *spinors = (Spinors *)(pass->rows + y * (ptrdiff_t)pass->row_bytes);
    LinkSet *links = (LinkSet *)(spinors + 3 * n);
    Complexes *gauge = (Complexes *)(links + n);
    return (Row){{spinors, spinors + n}, spinors + 2 * n, links, {gauge, gauge + n}};
}

INLINE int kind_of_x(const Lattice *lattice, int y, Parity parity) {
    return site_parity(lattice, 0, y) == parity ? EVEN_X : ODD_X;
}

// Position p of the half row that starts at this entry of a block.
INLINE real *entry_at(void *block, size_t start, size_t p) {
    return (real *)block + chunk_offset(start + p * LANES);
}

INLINE Complexes lane_of(const Complexes *z, int lane) {
    return (Complexes){splat(((const real *)&z->re)[lane]), splat(((const real *)&z->im)[lane])};
}

INLINE Complexes to_the_left(Complexes before, Complexes here) {
    return (Complexes){SHUFFLE(before.re, here.re, LANES_FROM(LANES - 1)),
                       SHUFFLE(before.im, here.im, LANES_FROM(LANES - 1))};
}

INLINE Complexes to_the_right(Complexes here, Complexes after) {
    return (Complexes){SHUFFLE(here.re, after.re, LANES_FROM(1)),
                       SHUFFLE(here.im, after.im, LANES_FROM(1))};
}

// The same at the last position, where the row wraps around to `first`.
INLINE Complexes to_the_right_of_last(Width width, Complexes here, const Complexes *first) {
    return choose_complex(lane_numbers() == width.final_lane, lane_of(first, 0),
                          to_the_right(here, here));
}

static void read_links_of_row(const SweepPass *pass, Vector links, int y) {
    const Lattice *lattice = pass->lattice;
    const Width width = width_of(lattice);
    const int last = width.positions - 1;
    const Row row = row_at(pass, y);
    const Row above = row_at(pass, y + 1);
    for (int x = EVEN_X; x <= ODD_X; x++) {
        const Parity parity = site_parity(lattice, x, y);
        const Complexes *next = row.gauge[!x];
        for (int p = 0; p <= last; p++) {
            Complexes u[2];
            for (int mu = X; mu <= Y; mu++)
                u[mu] = load(
                    entry_at(links.block[mu], link_half_row(lattice, mu, y, parity), (size_t)p));
            const Complexes right = x == EVEN_X ? next[p]
                                    : p < last  ? to_the_right(next[p], next[p + 1])
                                                : to_the_right_of_last(width, next[p], next);
            row.links[p].from[x] =
                scaled(splat(2), conj_times(right, times(row.gauge[x][p], u[X])));
            above.gauge[x][p] = times(row.gauge[x][p], u[Y]);
        }
    }
    Complexes before = lane_of(&row.links[last].from[ODD_X], width.final_lane);
    for (int p = 0; p <= last; before = row.links[p++].from[ODD_X])
        row.links[p].left = to_the_left(before, row.links[p].from[ODD_X]);
    // With no link into the padding, the padding stays zero.
    row.links[last].left =
        choose_complex(lane_numbers() <= width.final_lane, row.links[last].left, zeros());
}

static void read_links(const SweepPass *pass, Vector links) {
    for (int x = EVEN_X; x <= ODD_X; x++)
        for (int p = 0; p < width_of(pass->lattice).positions; p++)
            row_at(pass, 0).gauge[x][p] = (Complexes){splat(1), splat(0)};
    for (int y = 0; y < pass->lattice->local[Y]; y++)
        read_links_of_row(pass, links, y);
}

// The own blocks M = d (1 + Sigma_3 E) of a half row, where E = i twist / d or C / d.
typedef struct {
    Reals twist, norm; // |E| and 1 / (1 + |E|^2), for a twist
    Reals over_d;
    real *clover;
} OwnBlocks;

INLINE OwnBlocks own_blocks(Term term, const SweepPass *pass, int y, Parity parity) {
    const real twist = (real)(pass->own.twist / pass->own.d);
    OwnBlocks own = {splat(twist), splat(1 / (1 + twist * twist)), splat((real)(1 / pass->own.d)),
                     NULL};
    if (term == CLOVER_TERM)
        own.clover = entry_at(pass->own.clover->in_rows[SINGLE]->block[0],
                              (size_t)y * pass->lattice->half_row, 0) +
                     (parity == ODD ? CHUNK : 0);
    return own;
}

// d M^-1 = (1 - Sigma_3 E) / (1 - E^2)
INLINE Spinors divided(Term term, const OwnBlocks *own, int p, Spinors z) {
    if (term == NO_TERM)
        return z;
    if (term == TWIST_TERM)
        return (Spinors){scaled(own->norm, minus_i(z.a, scaled(own->twist, z.b))),
                         scaled(own->norm, minus_i(z.b, scaled(own->twist, z.a)))};
    const Reals e = own->over_d * *(const Reals *)entry_at(own->clover, 0, (size_t)p);
    const Reals norm = 1 / (1 - e * e);
    return (Spinors){scaled(norm, minus(z.a, scaled(e, z.b))),
                     scaled(norm, minus(z.b, scaled(e, z.a)))};
}

INLINE void read_source(Term term, const SweepPass *pass, int y) {
    const Row row = row_at(pass, y);
    const OwnBlocks own = own_blocks(term, pass, y, EVEN);
    const Complexes *g = row.gauge[kind_of_x(pass->lattice, y, EVEN)];
    const size_t start = (size_t)y * pass->lattice->half_row;
    const Vector in = pass->in;
    const int positions = width_of(pass->lattice).positions;
    for (int p = 0; p < positions; p++) {
        const Complexes up = load(entry_at(in.block[0], start, (size_t)p));
        const Complexes down = load(entry_at(in.block[1], start, (size_t)p));
        const Spinors z = {times(g[p], plus(up, down)), times(g[p], minus(up, down))};
        row.source[p] = z;
        row.sites[EVEN][p] = divided(term, &own, p, z);
    }
}

INLINE void write_result(const SweepPass *pass, int y) {
    const Row row = row_at(pass, y);
    const Complexes *g = row.gauge[kind_of_x(pass->lattice, y, EVEN)];
    const Reals factor = splat((real)(pass->weights[0] / (2 * pass->own.d)));
    const size_t start = (size_t)y * pass->lattice->half_row;
    const Vector out = pass->out;
    const size_t positions = padded_positions(pass->lattice);
    for (size_t p = 0; p < positions; p++) {
        const Spinors z = row.sites[EVEN][p];
        const Complexes phase = scaled(factor, g[p]);
        store(entry_at(out.block[0], start, p), conj_times(phase, plus(z.a, z.b)));
        store(entry_at(out.block[1], start, p), conj_times(phase, minus(z.a, z.b)));
    }
}

// A hop onto one half row.
typedef struct {
    Spinors *out;
    const Spinors *below, *beside, *above, *source;
    const LinkSet *links;
    Reals factor; // of a hop onto the even sites, which is added to the source
    OwnBlocks own;
} RowHop;

// `aside` is the neighbour in x that is not at the same position and lane.
INLINE void hop_position(Term term, Parity parity, int x, const RowHop *h, int p, Complexes aside) {
    const LinkSet *u = &h->links[p];
    const Complexes forward = plus_i(h->above[p].a, h->above[p].b);
    const Complexes backward = minus_i(h->below[p].a, h->below[p].b);
    Spinors z = {plus(forward, backward), {forward.im - backward.im, backward.re - forward.re}};
    z.a = x == EVEN_X ? add_conj_product(z.a, u->left, aside)
                      : add_conj_product(z.a, u->from[EVEN_X], h->beside[p].a);
    z.b = add_product(z.b, u->from[x], x == EVEN_X ? h->beside[p].b : aside);
    if (parity == EVEN)
        z = (Spinors){plus(h->source[p].a, scaled(h->factor, z.a)),
                      plus(h->source[p].b, scaled(h->factor, z.b))};
    h->out[p] = divided(term, &h->own, p, z);
}

INLINE void hop_row(Term term, Parity parity, int x, const RowHop *h, Width width) {
    const int last = width.positions - 1;
    if (x == EVEN_X) {
        Complexes before = lane_of(&h->beside[last].a, width.final_lane);
        for (int p = 0; p <= last; p++) {
            const Complexes here = h->beside[p].a;
            hop_position(term, parity, EVEN_X, h, p, to_the_left(before, here));
            before = here;
        }
        return;
    }
    Complexes here = h->beside[0].b;
    for (int p = 0; p < last; p++) {
        const Complexes after = h->beside[p + 1].b;
        hop_position(term, parity, ODD_X, h, p, to_the_right(here, after));
        here = after;
    }
    hop_position(term, parity, ODD_X, h, last, to_the_right_of_last(width, here, &h->beside->b));
}

// Horner's rule takes the weights from the last to the first, each relative to the one before it.
INLINE void hop_rows(Term term, Parity parity, const SweepPass *given, int stage, int first,
                     int end) {
    const SweepPass pass = *given;
    const Lattice *lattice = pass.lattice;
    const Width width = width_of(lattice);
    const double *weights = pass.weights + (pass.last_stage - stage) / 2;
    const double factor =
        parity == EVEN ? weights[1] / (weights[0] * 4 * pass.own.d * pass.own.d) : 1;
    for (int y = first; y < end; y++) {
        const Row row = row_at(&pass, y);
        const RowHop h = {row.sites[parity],   row_at(&pass, y - 1).sites[!parity],
                          row.sites[!parity],  row_at(&pass, y + 1).sites[!parity],
                          row.source,          row.links,
                          splat((real)factor), own_blocks(term, &pass, y, parity)};
        hop_row(term, parity, kind_of_x(lattice, y, parity), &h, width);
    }
}

INLINE void run_stage_with(Term term, const SweepPass *pass, int stage, int first, int end) {
    if (stage == 0)
        for (int y = first; y < end; y++)
            read_source(term, pass, y);
    else if (stage % 2 == ODD)
        hop_rows(term, ODD, pass, stage, first, end);
    else
        hop_rows(term, EVEN, pass, stage, first, end);
}

// Staggered fermions have only the component a, and their stages add to it (polynomial.h).
INLINE void read_staggered_source(const SweepPass *pass, int y) {
    const Row row = row_at(pass, y);
    const Complexes *g = row.gauge[kind_of_x(pass->lattice, y, EVEN)];
    const Reals weight = splat((real)pass->weights[pass->last_stage / 2]);
    const size_t start = (size_t)y * pass->lattice->half_row;
    const int positions = width_of(pass->lattice).positions;
    for (int p = 0; p < positions; p++) {
        row.source[p].a = times(g[p], load(entry_at(pass->in.block[0], start, (size_t)p)));
        row.sites[EVEN][p].a = scaled(weight, row.source[p].a);
        row.sites[ODD][p].a = zeros();
    }
}

INLINE void write_staggered_result(const SweepPass *pass, int y) {
    const Row row = row_at(pass, y);
    const Complexes *g = row.gauge[kind_of_x(pass->lattice, y, EVEN)];
    const size_t start = (size_t)y * pass->lattice->half_row;
    const size_t positions = padded_positions(pass->lattice);
    for (size_t p = 0; p < positions; p++)
        store(entry_at(pass->out.block[0], start, p), conj_times(g[p], row.sites[EVEN][p].a));
}

// out += H in / 2, and on the even sites also `factor` times the source.
INLINE void add_staggered_hop(Parity parity, int x, const RowHop *h, int p, Complexes aside) {
    const LinkSet *u = &h->links[p];
    const Complexes beside = h->beside[p].a;
    const Complexes along_x =
        x == EVEN_X ? add_product(conj_times(u->left, scaled(splat(-1), aside)), u->from[x], beside)
                    : add_product(conj_times(u->from[EVEN_X], scaled(splat(-1), beside)),
                                  u->from[x], aside);
    const Complexes along_y = minus(h->above[p].a, h->below[p].a);
    Complexes z = plus(h->out[p].a, scaled(splat(x == EVEN_X ? 0.5F : -0.5F), along_y));
    if (parity == EVEN)
        z = plus(z, scaled(h->factor, h->source[p].a));
    h->out[p].a = plus(z, scaled(splat(0.25F), along_x));
}

INLINE void add_staggered_hops(Parity parity, const SweepPass *given, int stage, int first,
                               int end) {
    const SweepPass pass = *given;
    const Width width = width_of(pass.lattice);
    const int last = width.positions - 1;
    const Reals weight = splat((real)pass.weights[(pass.last_stage - stage) / 2]);
    for (int y = first; y < end; y++) {
        const Row row = row_at(&pass, y);
        const RowHop h = {row.sites[parity],  row_at(&pass, y - 1).sites[!parity],
                          row.sites[!parity], row_at(&pass, y + 1).sites[!parity],
                          row.source,         row.links,
                          .factor = weight};
        if (kind_of_x(pass.lattice, y, parity) == EVEN_X) {
            Complexes before = lane_of(&h.beside[last].a, width.final_lane);
            for (int p = 0; p <= last; before = h.beside[p++].a)
                add_staggered_hop(parity, EVEN_X, &h, p, to_the_left(before, h.beside[p].a));
            continue;
        }
        for (int p = 0; p < last; p++)
            add_staggered_hop(parity, ODD_X, &h, p, to_the_right(h.beside[p].a, h.beside[p + 1].a));
        add_staggered_hop(parity, ODD_X, &h, last,
                          to_the_right_of_last(width, h.beside[last].a, &h.beside->a));
    }
}

static void run_staggered_stage(const SweepPass *pass, int stage, int first, int end) {
    if (stage == 0)
        for (int y = first; y < end; y++)
            read_staggered_source(pass, y);
    else if (stage == pass->last_stage)
        for (int y = first; y < end; y++)
            write_staggered_result(pass, y);
    else if (stage % 2 == ODD)
        add_staggered_hops(ODD, pass, stage, first, end);
    else
        add_staggered_hops(EVEN, pass, stage, first, end);
}

static void run_stage(const SweepPass *pass, int stage, int first_row, int end_row) {
    const unsigned arithmetic = flush_subnormals();
    if (pass->in.space == &pass->lattice->even_sites)
        run_staggered_stage(pass, stage, first_row, end_row);
    else if (stage == pass->last_stage)
        for (int y = first_row; y < end_row; y++)
            write_result(pass, y);
    else if (pass->own.clover)
        run_stage_with(CLOVER_TERM, pass, stage, first_row, end_row);
    else if (pass->own.twist != 0)
        run_stage_with(TWIST_TERM, pass, stage, first_row, end_row);
    else
        run_stage_with(NO_TERM, pass, stage, first_row, end_row);
    restore_subnormals(arithmetic);
}

// A face is in the gauge of the rank above the seam, so the rank below converts it both ways.
static void pack_face(const SweepPass *pass, Parity parity, Side side, float *face) {
    const Lattice *lattice = pass->lattice;
    const int y = side == FORWARD ? lattice->local[Y] - 1 : 0;
    const Spinors *sites = row_at(pass, y).sites[parity];
    const Complexes *g = row_at(pass, y + (side == FORWARD)).gauge[kind_of_x(lattice, y, parity)];
    for (size_t p = 0; p < padded_positions(lattice); p++) {
        store(entry_at(face, 0, p), conj_times(g[p], sites[p].a));
        store(entry_at(face, lattice->half_row, p), conj_times(g[p], sites[p].b));
    }
}

static void unpack_face(const SweepPass *pass, Parity parity, Side side, const float *face) {
    const Lattice *lattice = pass->lattice;
    const int y = side == FORWARD ? lattice->local[Y] : -1;
    Spinors *sites = row_at(pass, y).sites[parity];
    const Complexes *g = row_at(pass, MAXIMUM(y, 0)).gauge[kind_of_x(lattice, y, parity)];
    for (size_t p = 0; p < padded_positions(lattice); p++)
        sites[p] = (Spinors){times(g[p], load(face + chunk_offset(p * LANES))),
                             times(g[p], load(face + chunk_offset(lattice->half_row + p * LANES)))};
}

const SweepKernels KERNEL_NAME(sweep_kernels) = {row_bytes, read_links, run_stage, pack_face,
                                                 unpack_face};

// Lanes run along a half row, that is over x = 2 i or over x = 2 i + 1. Both y neighbours and one x
// neighbour of entry i are entry i of another half row; the other x neighbour is one lane away.
//
// Each projector 1 -+ s_mu has rank one, so a hop multiplies one number by its link, not two:
//
//   (1 - s_x) psi = (psi_0 -   psi_1) (1, -1)      (1 + s_x) psi = (psi_0 +   psi_1) (1,  1)
//   (1 - s_y) psi = (psi_0 - i psi_1) (1,  i)      (1 + s_y) psi = (psi_0 + i psi_1) (1, -i)
#include "dirac/hopping_kernels.h"

#include "base/simd.h"
#include "dirac/links.h"

// Which spins are read and written. Always constants, so that work on absent ones folds away.
enum { SPIN_0 = 1, SPIN_1 = 2, BOTH_SPINS = 3 };

// After this many entries per lane, sums move on to double precision.
enum { ENTRIES_PER_SUM = 256 };

typedef struct {
    Complexes spin[2];
} Spinors;

// Both spins of a half row: the first, and the distance to the second in bytes.
typedef struct {
    real *first;
    ptrdiff_t gap;
} HalfRow;

// A vector whose half rows are `row_step` and `parity_step` reals apart.
typedef struct {
    HalfRow start;
    ptrdiff_t row_step, parity_step;
    int spins;
} Field;

typedef struct {
    HalfRow out, beside, below, above, centre, add, shadow;
    HalfRow edge; // the x neighbour beyond the end of `beside`
    const real *u_x, *u_x_beside, *u_x_edge, *u_y, *u_y_below;
} Stencil;

typedef struct {
    Reals hop[2], diagonal[2], add;
    int centre_spins;
    bool has_add, has_shadow, with_squares;
} Weights;

typedef struct {
    Complexes in_out, shadow_out;
    Reals in_in, out_out;
} Sums;

INLINE int spins_of(Vector v) {
    return (v.block[0] ? SPIN_0 : 0) | (v.block[1] ? SPIN_1 : 0);
}

INLINE Field field_of(const Lattice *lattice, Vector v, Vector layout) {
    const int spins = spins_of(v);
    if (!spins)
        return (Field){{NULL, 0}, 0, 0, 0};
    const ptrdiff_t gap = spins == BOTH_SPINS ? (char *)v.block[1] - (char *)v.block[0] : 0;
    return (Field){{v.block[0] ? v.block[0] : v.block[1], gap},
                   2 * (ptrdiff_t)half_row_start(lattice, layout, 1, EVEN),
                   2 * (ptrdiff_t)half_row_start(lattice, layout, 0, ODD),
                   spins};
}

INLINE HalfRow moved(HalfRow row, ptrdiff_t reals) {
    return (HalfRow){(real *)((uintptr_t)row.first + (uintptr_t)reals * sizeof(real)), row.gap};
}

INLINE HalfRow half_row(const Field *field, int y, Parity parity) {
    return moved(field->start, y * field->row_step + parity * field->parity_step);
}

INLINE real *spin_of(HalfRow row, int spin) {
    return (real *)((char *)row.first + spin * row.gap);
}

INLINE Spinors load_spinors(HalfRow row, size_t at, const int spins) {
    return (Spinors){{spins & SPIN_0 ? load(spin_of(row, 0) + at) : zeros(),
                      spins & SPIN_1 ? load(spin_of(row, 1) + at) : zeros()}};
}

INLINE Spinors load_edge(HalfRow edge, const int spins) {
    return (Spinors){{spins & SPIN_0 ? load_one(spin_of(edge, 0)) : zeros(),
                      spins & SPIN_1 ? load_one(spin_of(edge, 1)) : zeros()}};
}

INLINE Complexes project_forward_x(Spinors psi) {
    return minus(psi.spin[0], psi.spin[1]);
}

INLINE Complexes hop_backward_x(Complexes u, Spinors psi) {
    return conj_times(u, plus(psi.spin[0], psi.spin[1]));
}

// Adds the y hops to the x hops and finishes LANES sites. `valid` is NULL unless some are padding.
INLINE void finish_sites(const Stencil *s, const Weights *w, Sums *sums, size_t at,
                         Complexes forward_x, Complexes backward_x, const Mask *valid,
                         const int in_spins, const int out_spins) {
    const Spinors above = load_spinors(s->above, at, in_spins);
    const Spinors below = load_spinors(s->below, at, in_spins);
    const Complexes forward_y = times(load(s->u_y + at), minus_i(above.spin[0], above.spin[1]));
    const Complexes backward_y =
        conj_times(load(s->u_y_below + at), plus_i(below.spin[0], below.spin[1]));
    const Complexes hopped[2] = {
        plus(plus(backward_x, forward_x), plus(forward_y, backward_y)),
        plus_i(minus(backward_x, forward_x), minus(forward_y, backward_y))};
    const bool whole = in_spins == BOTH_SPINS && out_spins == BOTH_SPINS;
    UNROLLED for (int spin = 0; spin < 2; spin++) {
        if (!(out_spins & 1 << spin))
            continue;
        Complexes centre = zeros();
        Complexes out = scaled(w->hop[spin], hopped[spin]);
        if (w->centre_spins & 1 << spin) {
            centre = load(spin_of(s->centre, spin) + at);
            out = plus(out, scaled(w->diagonal[spin], centre));
        }
        if (whole && w->has_add)
            out = plus(out, scaled(w->add, load(spin_of(s->add, spin) + at)));
        if (valid)
            out = choose_complex(*valid, out, zeros());
        store(spin_of(s->out, spin) + at, out);
        if (whole && w->with_squares) {
            sums->in_out = plus(sums->in_out, conj_times(centre, out));
            sums->in_in += add_square(splat(0), centre);
            sums->out_out += add_square(splat(0), out);
        }
        if (whole && w->has_shadow)
            sums->shadow_out =
                plus(sums->shadow_out, conj_times(load(spin_of(s->shadow, spin) + at), out));
    }
}

// The extent of a region along a half row. `last` is the SIMD vector with the row's last site.
typedef struct {
    size_t first, end, last;
    Mask valid, final_lane; // within that vector
} Span;

// Sites x = 2 i: the backward neighbour is entry i - 1, carried over from the vector before.
INLINE void hop_onto_even_x(const Stencil *s, const Weights *w, Sums *sums, const Span *span,
                            const int in_spins, const int out_spins) {
    const size_t before = chunk_offset(span->first - LANES);
    Complexes carried = span->first == 0
                            ? hop_backward_x(load_one(s->u_x_edge), load_edge(s->edge, in_spins))
                            : hop_backward_x(load(s->u_x_beside + before),
                                             load_spinors(s->beside, before, in_spins));
    for (size_t i = span->first; i < span->end; i += LANES) {
        const size_t at = chunk_offset(i);
        const Spinors beside = load_spinors(s->beside, at, in_spins);
        const Complexes onward = hop_backward_x(load(s->u_x_beside + at), beside);
        const Complexes backward = {SHUFFLE(carried.re, onward.re, LANES_FROM(LANES - 1)),
                                    SHUFFLE(carried.im, onward.im, LANES_FROM(LANES - 1))};
        carried = onward;
        finish_sites(s, w, sums, at, times(load(s->u_x + at), project_forward_x(beside)), backward,
                     i == span->last ? &span->valid : NULL, in_spins, out_spins);
    }
}

// Sites x = 2 i + 1: the forward neighbour is entry i + 1, which needs the vector after.
INLINE void hop_onto_odd_x(const Stencil *s, const Weights *w, Sums *sums, const Span *span,
                           const int in_spins, const int out_spins) {
    Spinors next = load_spinors(s->beside, chunk_offset(span->first), in_spins);
    for (size_t i = span->first; i < span->end; i += LANES) {
        const size_t at = chunk_offset(i);
        const Spinors beside = next;
        next = i == span->last ? load_edge(s->edge, in_spins)
                               : load_spinors(s->beside, chunk_offset(i + LANES), in_spins);
        const Complexes here = project_forward_x(beside);
        const Complexes after = project_forward_x(next);
        Complexes forward = {SHUFFLE(here.re, after.re, LANES_FROM(1)),
                             SHUFFLE(here.im, after.im, LANES_FROM(1))};
        if (i == span->last)
            forward = choose_complex(span->final_lane, after, forward);
        finish_sites(s, w, sums, at, times(load(s->u_x + at), forward),
                     hop_backward_x(load(s->u_x_beside + at), beside),
                     i == span->last ? &span->valid : NULL, in_spins, out_spins);
    }
}

typedef struct {
    Field out, in, centre, add, shadow, ghost[2][2];
} Fields;

INLINE HalfRow row_of_input(const HopJob *job, const Fields *f, int y, Parity parity) {
    const int rows = job->lattice->local[Y];
    if (y >= 0 && y < rows)
        return half_row(&f->in, y, parity);
    const Field *ghost = &f->ghost[Y][y < 0 ? BACKWARD : FORWARD];
    return ghost->spins ? half_row(ghost, 0, parity)
                        : half_row(&f->in, y < 0 ? rows - 1 : 0, parity);
}

INLINE const real *link_at(const HopJob *job, int mu, int y, Parity parity) {
    return (const real *)job->links.block[mu] + 2 * link_half_row(job->lattice, mu, y, parity);
}

INLINE Stencil stencil_at(const HopJob *job, const Fields *f, int y, Parity parity,
                          Side edge_side) {
    const Lattice *lattice = job->lattice;
    const Parity other = !parity;
    const HalfRow beside = half_row(&f->in, y, other);
    const Field *ghost = &f->ghost[X][edge_side];
    const size_t across = edge_side == FORWARD ? 0 : (size_t)lattice->local[X] / 2 - 1;
    return (Stencil){
        .out = half_row(&f->out, y, parity),
        .beside = beside,
        .below = row_of_input(job, f, y - 1, other),
        .above = row_of_input(job, f, y + 1, other),
        .centre = half_row(&f->centre, y, parity),
        .add = half_row(&f->add, y, parity),
        .shadow = half_row(&f->shadow, y, parity),
        .edge = ghost->spins ? moved(ghost->start, (ptrdiff_t)chunk_offset((size_t)y))
                             : moved(beside, (ptrdiff_t)chunk_offset(across)),
        .u_x = link_at(job, X, y, parity),
        .u_x_beside = link_at(job, X, y, other),
        .u_x_edge = (const real *)job->links.block[X] + chunk_offset(link_left_of_row(lattice, y)),
        .u_y = link_at(job, Y, y, parity),
        .u_y_below = link_at(job, Y, y - 1, other),
    };
}

INLINE void flush_sums(Sums *sums, Products *products) {
    products->in_out += CMPLX(sum_lanes(sums->in_out.re), sum_lanes(sums->in_out.im));
    products->shadow_out += CMPLX(sum_lanes(sums->shadow_out.re), sum_lanes(sums->shadow_out.im));
    products->in_in += sum_lanes(sums->in_in);
    products->out_out += sum_lanes(sums->out_out);
    *sums = (Sums){zeros(), zeros(), splat(0), splat(0)};
}

INLINE Span span_of(const Lattice *lattice, HopRegion region) {
    const size_t final = (size_t)lattice->local[X] / 2 - 1;
    const size_t last = final / LANES * LANES;
    const RealBits lane = (RealBits)(final - last);
    return (Span){region.first, MINIMUM(region.end, last + LANES), last, lane_numbers() <= lane,
                  lane_numbers() == lane};
}

INLINE void hop_region(const HopJob *job, const Fields *f, const Weights *w, HopRegion region,
                       Products *products, const int in_spins, const int out_spins) {
    const Span span = span_of(job->lattice, region);
    const HopTarget target = job->hop->target;
    Sums sums = {zeros(), zeros(), splat(0), splat(0)};
    size_t summed = 0;
    for (int y = region.first_row; y < region.end_row; y++) {
        const Parity at_even_x = site_parity(job->lattice, 0, y);
        if (target == ONTO_ALL || (Parity)target == at_even_x) {
            const Stencil stencil = stencil_at(job, f, y, at_even_x, BACKWARD);
            hop_onto_even_x(&stencil, w, &sums, &span, in_spins, out_spins);
        }
        if (target == ONTO_ALL || (Parity)target != at_even_x) {
            const Stencil stencil = stencil_at(job, f, y, !at_even_x, FORWARD);
            hop_onto_odd_x(&stencil, w, &sums, &span, in_spins, out_spins);
        }
        summed += span.end - span.first;
        if (summed >= (size_t)ENTRIES_PER_SUM * LANES) {
            flush_sums(&sums, products);
            summed = 0;
        }
    }
    flush_sums(&sums, products);
}

// Narrow SIMD vectors can lie wholly in the padding, which may hold NaN after a failed solve.
static void clear_padding(const HopJob *job, const Field *out, HopRegion region) {
    const HopTarget target = job->hop->target;
    for (size_t i = span_of(job->lattice, region).end; i < region.end; i += LANES)
        for (int y = region.first_row; y < region.end_row; y++)
            for (Parity parity = target == ONTO_ODD; parity <= (target != ONTO_EVEN); parity++)
                for (int spin = 0; spin < 2; spin++)
                    store(spin_of(half_row(out, y, parity), spin) + chunk_offset(i), zeros());
}

static void hop(const HopJob *job, HopRegion region, Products *products) {
    const Lattice *lattice = job->lattice;
    const Hop *h = job->hop;
    Fields f = {.out = field_of(lattice, h->out, h->out),
                .in = field_of(lattice, h->in, h->in),
                .centre = field_of(lattice, h->centre, h->centre),
                .add = field_of(lattice, h->add, h->add),
                .shadow = field_of(lattice, h->shadow, h->shadow)};
    for (int mu = X; mu <= Y; mu++)
        for (Side side = BACKWARD; side <= FORWARD; side++)
            f.ghost[mu][side] = field_of(lattice, job->ghost[mu][side], h->in);
    const Weights w = {.hop = {splat((real)h->hop[0]), splat((real)h->hop[1])},
                       .diagonal = {splat((real)h->diagonal[0]), splat((real)h->diagonal[1])},
                       .add = splat((real)h->add_weight),
                       .centre_spins = f.centre.spins,
                       .has_add = f.add.spins,
                       .has_shadow = f.shadow.spins,
                       .with_squares = h->with_squares};
    UNROLLED for (int in_spins = SPIN_0; in_spins <= BOTH_SPINS; in_spins++) {
        UNROLLED for (int out_spins = SPIN_0; out_spins <= BOTH_SPINS; out_spins++) {
            if (f.in.spins == in_spins && f.out.spins == out_spins)
                hop_region(job, &f, &w, region, products, in_spins, out_spins);
        }
    }
    clear_padding(job, &f.out, region);
}

const HoppingKernels KERNEL_NAME(hopping_kernels) = {hop};

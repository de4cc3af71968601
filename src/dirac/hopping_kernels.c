// Lanes run along a half row, that is over x = 2 i or over x = 2 i + 1. Both y neighbours and one x
// neighbour of entry i are entry i of another half row; the other x neighbour is one lane away.
#include "dirac/hopping_kernels.h"

#include "dirac/hopping_sites.h"

#include <stdlib.h>

enum {
    ENTRIES_PER_SUM = 256, // in a lane's partial sum, before it is added to a total in double
    PREFETCH_BYTES = 1024,
};

typedef struct {
    HalfRow start;
    ptrdiff_t row_step, parity_step;
} Field;

typedef struct {
    Field out, in, centre, add, shadow, links, clover, ghost[2][2];
    ptrdiff_t left_links;
    RowRing in_ring, out_ring;
    bool has_ghosts[2];
    bool prefetches, bypasses_cache;
} Fields;

typedef struct {
    Terms terms;
    HalfRow beside, below, above;
    const char *u_x, *u_x_beside, *u_y, *u_y_below;
    Parity parity;
    bool prefetches, bypasses_cache;
} Stencil;

// The extent of a region along a half row. `last` is the SIMD vector with the row's last site.
typedef struct {
    ptrdiff_t first, end, last;
    ptrdiff_t final_site;
    Mask valid, final_lane; // its lanes that hold sites, and the lane of the last site
} Span;

INLINE ptrdiff_t position_of(size_t entry) {
    return (ptrdiff_t)(chunk_offset(entry) * sizeof(real));
}

INLINE ptrdiff_t next_position(ptrdiff_t at) {
    return LANES == CHUNK ? at + CHUNK_BYTES
                          : at + SIMD_BYTES + ((at + SIMD_BYTES) & CHUNK_BYTES / 2);
}

INLINE Field field_of(const Lattice *lattice, Vector v, Vector layout) {
    // A field of one component has its odd sites in the second block.
    const ptrdiff_t parity_step = layout.space == &lattice->one_component
                                      ? (intptr_t)v.block[ODD] - (intptr_t)v.block[EVEN]
                                      : position_of(half_row_start(lattice, layout, 0, ODD));
    return (Field){{{v.block[0], v.block[1]}},
                   position_of(half_row_start(lattice, layout, 1, EVEN)),
                   parity_step};
}

INLINE HalfRow moved(HalfRow row, ptrdiff_t bytes, int spins) {
    return (HalfRow){
        {spins & SPIN_0 ? row.spin[0] + bytes : NULL, spins & SPIN_1 ? row.spin[1] + bytes : NULL}};
}

INLINE HalfRow half_row(const Field *field, int y, Parity parity, int spins) {
    return moved(field->start, y * field->row_step + (parity ? field->parity_step : 0), spins);
}

INLINE int place_in(RowRing ring, int y) {
    return (unsigned)(y - ring.first) < (unsigned)ring.count
               ? ring.first + ((y - ring.first) & ring.mask)
               : y;
}

INLINE Complexes project_forward_x(Spinors psi) {
    return project(psi, X, FORWARD);
}

INLINE Complexes hop_backward_x(Complexes u, Spinors psi) {
    return conj_times(u, project(psi, X, BACKWARD));
}

INLINE void prefetch_at(const char *start, ptrdiff_t at) {
    __builtin_prefetch(start + at + PREFETCH_BYTES);
    __builtin_prefetch(start + at + PREFETCH_BYTES + CHUNK_BYTES / 2);
}

// The stencil reads more streams from main memory than the hardware's prefetcher follows.
INLINE void prefetch_sites(Shape shape, const Stencil *s, ptrdiff_t at) {
    prefetch_at(s->u_x, at);
    prefetch_at(s->u_x_beside, at);
    prefetch_at(s->u_y, at);
    if (shape.term == CLOVER_TERM)
        __builtin_prefetch(s->terms.clover + at + PREFETCH_BYTES);
    UNROLLED for (int spin = 0; spin < 2; spin++) {
        if (shape.in & 1 << spin)
            prefetch_at(s->above.spin[spin], at);
        if (shape.add && all_spins(shape) & 1 << spin)
            prefetch_at(s->terms.add.spin[spin], at);
        if (shape.shadow && all_spins(shape) & 1 << spin)
            prefetch_at(s->terms.shadow.spin[spin], at);
    }
}

// Adds the y hops to the x hops and finishes LANES sites. `valid` is NULL unless some are padding.
INLINE void finish_sites(Shape shape, const Stencil *s, const Weights *w, Sums *sums, ptrdiff_t at,
                         Complexes forward_x, Complexes backward_x, bool has_odd_x,
                         const Mask *valid) {
    if (s->prefetches)
        prefetch_sites(shape, s, at);
    const Complexes above = project(load_spinors(s->above, at, shape.in), Y, FORWARD);
    const Complexes below = project(load_spinors(s->below, at, shape.in), Y, BACKWARD);
    Complexes hops[2][2] = {
        {backward_x, forward_x},
        {conj_times(load_at(s->u_y_below, at), below), times(load_at(s->u_y, at), above)}};
    const Spinors out = complete_sites(shape, &s->terms, w, sums, at, hops, has_odd_x, valid);
    UNROLLED for (int spin = 0; spin < 2; spin++) {
        if (shape.out & 1 << spin && s->bypasses_cache)
            store_past_cache((real *)(s->terms.out.spin[spin] + at), out.spin[spin]);
        else if (shape.out & 1 << spin)
            store((real *)(s->terms.out.spin[spin] + at), out.spin[spin]);
    }
}

// The x neighbour beyond one end of a half row, in every lane.
INLINE Spinors load_edge(Shape shape, const Fields *f, const Stencil *s, const Span *span, int y,
                         Side side) {
    const HalfRow ghost = shape.staggered && f->has_ghosts[X]
                              ? half_row(&f->ghost[X][side], 0, !s->parity, shape.in)
                              : f->ghost[X][side].start;
    const HalfRow edge = f->has_ghosts[X]
                             ? moved(ghost, position_of((size_t)y), shape.in)
                             : moved(s->beside, side == FORWARD ? 0 : span->final_site, shape.in);
    return (Spinors){{shape.in & SPIN_0 ? load_one((const real *)edge.spin[0]) : zeros(),
                      shape.in & SPIN_1 ? load_one((const real *)edge.spin[1]) : zeros()}};
}

// Sites x = 2 i: the backward neighbour is entry i - 1, carried over from the vector before.
INLINE Complexes onto_even_x(Shape shape, const Stencil *s, const Weights *w, Sums *sums,
                             ptrdiff_t at, Complexes carried, const Mask *valid) {
    const Spinors beside = load_spinors(s->beside, at, shape.in);
    const Complexes onward = hop_backward_x(load_at(s->u_x_beside, at), beside);
    const Complexes backward = {SHUFFLE(carried.re, onward.re, LANES_FROM(LANES - 1)),
                                SHUFFLE(carried.im, onward.im, LANES_FROM(LANES - 1))};
    finish_sites(shape, s, w, sums, at, times(load_at(s->u_x, at), project_forward_x(beside)),
                 backward, false, valid);
    return onward;
}

INLINE void row_of_even_x(Shape shape, const Fields *f, const Stencil *s, const Weights *w,
                          Sums *sums, const Span *span, int y) {
    const ptrdiff_t before = span->first - CHUNK_BYTES / 2 - SIMD_BYTES;
    const char *u_left = f->links.start.spin[X] + f->left_links + position_of((size_t)y);
    Complexes carried = span->first == 0
                            ? hop_backward_x(load_one((const real *)u_left),
                                             load_edge(shape, f, s, span, y, BACKWARD))
                            : hop_backward_x(load_at(s->u_x_beside, before),
                                             load_spinors(s->beside, before, shape.in));
    ptrdiff_t at = span->first;
    for (; at < MINIMUM(span->end, span->last); at = next_position(at))
        carried = onto_even_x(shape, s, w, sums, at, carried, NULL);
    if (at < span->end)
        onto_even_x(shape, s, w, sums, at, carried, &span->valid);
}

// Sites x = 2 i + 1: the forward neighbour is entry i + 1, which needs the vector after.
INLINE void onto_odd_x(Shape shape, const Stencil *s, const Weights *w, Sums *sums, ptrdiff_t at,
                       Complexes here, Complexes after, const Span *ending) {
    Complexes forward = {SHUFFLE(here.re, after.re, LANES_FROM(1)),
                         SHUFFLE(here.im, after.im, LANES_FROM(1))};
    if (ending)
        forward = choose_complex(ending->final_lane, after, forward);
    finish_sites(shape, s, w, sums, at, times(load_at(s->u_x, at), forward),
                 hop_backward_x(load_at(s->u_x_beside, at), load_spinors(s->beside, at, shape.in)),
                 true, ending ? &ending->valid : NULL);
}

INLINE void row_of_odd_x(Shape shape, const Fields *f, const Stencil *s, const Weights *w,
                         Sums *sums, const Span *span, int y) {
    ptrdiff_t at = span->first;
    Complexes here = project_forward_x(load_spinors(s->beside, at, shape.in));
    for (; at < MINIMUM(span->end, span->last); at = next_position(at)) {
        const Complexes after =
            project_forward_x(load_spinors(s->beside, next_position(at), shape.in));
        onto_odd_x(shape, s, w, sums, at, here, after, NULL);
        here = after;
    }
    if (at < span->end)
        onto_odd_x(shape, s, w, sums, at, here,
                   project_forward_x(load_edge(shape, f, s, span, y, FORWARD)), span);
}

INLINE HalfRow row_of_input(Shape shape, const Fields *f, int rows, int y, Parity parity) {
    if (y >= 0 && y < rows)
        return half_row(&f->in, place_in(f->in_ring, y), parity, shape.in);
    const Field *ghost = &f->ghost[Y][y < 0 ? BACKWARD : FORWARD];
    return f->has_ghosts[Y] ? half_row(ghost, 0, parity, shape.in)
                            : half_row(&f->in, y < 0 ? rows - 1 : 0, parity, shape.in);
}

INLINE Stencil stencil_at(Shape shape, const Fields *f, int rows, int y, Parity parity) {
    const Parity other = !parity;
    // U_y starts one row early.
    const HalfRow links = half_row(&f->links, y, parity, BOTH);
    const HalfRow other_links = half_row(&f->links, y, other, BOTH);
    return (Stencil){
        .terms = {half_row(&f->out, place_in(f->out_ring, y), parity, shape.out),
                  half_row(&f->centre, y, parity, shape.centre),
                  half_row(&f->add, y, parity, shape.add ? all_spins(shape) : 0),
                  half_row(&f->shadow, y, parity, shape.shadow ? all_spins(shape) : 0),
                  half_row(&f->clover, y, parity, shape.term == CLOVER_TERM ? SPIN_0 : 0).spin[0]},
        .beside = half_row(&f->in, place_in(f->in_ring, y), other, shape.in),
        .below = row_of_input(shape, f, rows, y - 1, other),
        .above = row_of_input(shape, f, rows, y + 1, other),
        .u_x = links.spin[X],
        .u_x_beside = other_links.spin[X],
        .u_y = links.spin[Y] + f->links.row_step,
        .u_y_below = other_links.spin[Y],
        .parity = parity,
        .prefetches = f->prefetches,
        .bypasses_cache = f->bypasses_cache,
    };
}

INLINE Span span_of(const Lattice *lattice, HopRegion region) {
    const size_t final = (size_t)lattice->local[X] / 2 - 1;
    const size_t last = final / LANES * LANES;
    const RealBits lane = (RealBits)(final - last);
    return (Span){position_of(region.first), position_of(MINIMUM(region.end, last + LANES)),
                  position_of(last),         position_of(final),
                  lane_numbers() <= lane,    lane_numbers() == lane};
}

INLINE Fields fields_of(const HopJob *job) {
    const Lattice *lattice = job->lattice;
    const Hop *h = job->hop;
    Fields f = {.out = field_of(lattice, h->out, h->out),
                .in = field_of(lattice, h->in, h->in),
                .centre = field_of(lattice, h->centre, h->centre),
                .add = field_of(lattice, h->add, h->add),
                .shadow = field_of(lattice, h->shadow, h->shadow),
                .links = field_of(lattice, job->links, (Vector){.space = &lattice->spinors}),
                .has_ghosts = {lattice->grid.shape[X] > 1, lattice->grid.shape[Y] > 1},
                .in_ring = job->in_ring,
                .out_ring = job->out_ring,
                .prefetches = job->prefetches,
                .bypasses_cache = job->bypasses_cache,
                .left_links = position_of(link_left_of_row(lattice, 0))};
    if (own_block_of(h) && own_block_of(h)->clover) {
        const Vector clover = *own_block_of(h)->clover->in_rows[job->links.precision];
        f.clover = field_of(lattice, clover, clover);
        f.clover.parity_step = CHUNK_BYTES / 2;
    }
    for (int mu = X; mu <= Y; mu++)
        for (Side side = BACKWARD; side <= FORWARD; side++)
            f.ghost[mu][side] = field_of(lattice, job->ghost[mu][side], h->in);
    return f;
}

// What is worked out before the loop. All patterns share the code that does it.
typedef struct {
    Shape shape;
    Fields fields;
    Span span;
    Weights weights;
} Plan;

INLINE void hop_region(Shape pattern, const Plan *plan, const HopJob *job, HopRegion region,
                       Products *products) {
    const Hop *h = job->hop;
    const Shape shape = completed(pattern, plan->shape);
    const Fields f = plan->fields;
    const Span span = plan->span;
    const Weights weights = plan->weights;
    const int rows = job->lattice->local[Y];
    const int stride = h->target == ONTO_ALL ? 1 : 2;
    const int at_origin = (int)site_parity(job->lattice, 0, 0);
    Sums sums = no_sums();
    size_t summed = 0;
    for (int line = 2 * region.first_row + (h->target == ONTO_ODD); line < 2 * region.end_row;
         line += stride) {
        const int y = line >> 1;
        const Stencil stencil = stencil_at(shape, &f, rows, y, line & 1);
        const Weights w = weights_on(shape, weights, line & 1);
        if ((line ^ y ^ at_origin) & 1)
            row_of_odd_x(shape, &f, &stencil, &w, &sums, &span, y);
        else
            row_of_even_x(shape, &f, &stencil, &w, &sums, &span, y);
        summed += region.end - region.first;
        if ((shape.squares || shape.shadow) && summed >= (size_t)ENTRIES_PER_SUM * LANES) {
            flush_sums(shape, &sums, products);
            summed = 0;
        }
    }
    flush_sums(shape, &sums, products);
}

// The stencil skips SIMD vectors that lie wholly in a half row's padding. They are cleared here,
// because they may hold NaN after a failed solve.
static void clear_padding(const Plan *plan, const HopJob *job, HopRegion region) {
    const Hop *h = job->hop;
    const Field out = plan->fields.out;
    for (ptrdiff_t at = plan->span.end; at < position_of(region.end); at = next_position(at))
        for (int y = region.first_row; y < region.end_row; y++)
            for (Parity parity = h->target == ONTO_ODD; parity <= (h->target != ONTO_EVEN);
                 parity++)
                for (int spin = 0; spin < 2; spin++)
                    if (plan->shape.out & 1 << spin)
                        store((real *)(half_row(&out, place_in(job->out_ring, y), parity, 1 << spin)
                                           .spin[spin] +
                                       at),
                              zeros());
}

#define DEFINE_HOP(name, ...)                                                                      \
    __attribute__((noinline)) static void hop_##name(const Plan *plan, const HopJob *job,          \
                                                     HopRegion region, Products *products) {       \
        hop_region((Shape){__VA_ARGS__}, plan, job, region, products);                             \
    }
PATTERNS(DEFINE_HOP)

static void hop(const HopJob *job, HopRegion region, Products *products) {
    const Plan plan = {shape_of(job->hop), fields_of(job), span_of(job->lattice, region),
                       weights_of(job->hop)};
#define TRY_HOP(name, ...)                                                                         \
    if (fits((Shape){__VA_ARGS__}, plan.shape))                                                    \
        hop_##name(&plan, job, region, products);                                                  \
    else
    PATTERNS(TRY_HOP) abort(); // one of the last two patterns always fits
    clear_padding(&plan, job, region);
    if (job->bypasses_cache)
        finish_stores_past_cache();
}

const HoppingKernels KERNEL_NAME(hopping_kernels) = {hop};

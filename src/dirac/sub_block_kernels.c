// Lanes run over the sub-blocks, and a table gives the four neighbours of each chunk.
#include "dirac/sub_block_kernels.h"

#include "dirac/hopping_sites.h"
#include "lattice/sub_blocks.h"

#include <stdlib.h>

typedef struct {
    const SubBlocks *blocks;
    HalfRow in;
    const char *u[2], *u_of_neighbours[2];
} Stencil;

// What the sites at this position hand on to the sites that have them as neighbours on that side.
INLINE Complexes handed_on(Shape shape, const Stencil *s, int mu, Side side, ptrdiff_t at) {
    const Complexes projected = project(load_spinors(s->in, at, shape.in), mu, side);
    return side == FORWARD ? projected : conj_times(load_at(s->u_of_neighbours[mu], at), projected);
}

// The same from the neighbours of the LANES sites of a chunk that start at the lane `first`.
INLINE Complexes from_neighbours(Shape shape, const Stencil *s, const SiteChunk *chunk, int first,
                                 int mu, Side side) {
    const NeighbourChunk there = chunk->neighbour[mu][side];
    const ptrdiff_t at = (ptrdiff_t)there.chunk * CHUNK_BYTES;
    if (__builtin_expect(there.shift == 0, true))
        return handed_on(shape, s, mu, side, at + (ptrdiff_t)first * REAL_BYTES);
    const int32_t *lanes = s->blocks->lanes[there.shift] + first;
    const ptrdiff_t first_there = *lanes & (CHUNK - LANES);
    const Complexes z = handed_on(shape, s, mu, side, at + first_there * REAL_BYTES);
    return (Complexes){permuted(z.re, lanes), permuted(z.im, lanes)};
}

INLINE HalfRow spins_at(Vector v) {
    return (HalfRow){{v.block[0], v.block[1]}};
}

INLINE const char *clover_of(const Hop *h, Parity parity) {
    const char *even = own_block_of(h)->clover->in_sub_blocks[h->in.precision]->block[0];
    return parity == ODD ? even + CHUNK_BYTES / 2 : even;
}

// What is worked out before the loop. All patterns share the code that does it.
typedef struct {
    Weights weights;
    Stencil stencil;
    Terms terms;
    Shape shape;
    Parity parity;
} Plan;

INLINE Plan plan_of(const Links *links, const Hop *h) {
    const Shape shape = shape_of(h);
    const SubBlocks *blocks = links->lattice->sub_blocks;
    const Parity parity = h->target == ONTO_ODD;
    const Vector *u = links->u_in_sub_blocks[h->in.precision];
    const Stencil s = {blocks,
                       spins_at(h->in),
                       {u[parity].block[X], u[parity].block[Y]},
                       {u[!parity].block[X], u[!parity].block[Y]}};
    const Terms terms = {spins_at(h->out), spins_at(h->centre), spins_at(h->add),
                         spins_at(h->shadow),
                         shape.term == CLOVER_TERM ? clover_of(h, parity) : NULL};
    return (Plan){weights_on(shape, weights_of(h), parity), s, terms, shape, parity};
}

INLINE void hop_chunks(Shape pattern, const Plan *plan, size_t begin, size_t end,
                       Products *products) {
    const Shape shape = completed(pattern, plan->shape);
    const Stencil s = plan->stencil;
    const Terms terms = plan->terms;
    const Weights w = plan->weights;
    const SiteChunk *chunks = s.blocks->chunks[plan->parity];
    const SubBlockSite *sites = s.blocks->sites[plan->parity];
    Sums sums = no_sums();
    for (size_t c = begin; c < end; c++)
        NOT_UNROLLED for (int first = 0; first < CHUNK; first += LANES) {
            const ptrdiff_t at = (ptrdiff_t)c * CHUNK_BYTES + (ptrdiff_t)first * REAL_BYTES;
            Complexes hops[2][2];
            UNROLLED for (int mu = X; mu <= Y; mu++) {
                hops[mu][BACKWARD] = from_neighbours(shape, &s, &chunks[c], first, mu, BACKWARD);
                hops[mu][FORWARD] =
                    times(load_at(s.u[mu], at),
                          from_neighbours(shape, &s, &chunks[c], first, mu, FORWARD));
            }
            const bool has_odd_x = shape.staggered && sites[c * CHUNK].x % 2;
            const Spinors out = complete_sites(shape, &terms, &w, &sums, at, hops, has_odd_x, NULL);
            UNROLLED for (int spin = 0; spin < 2; spin++) {
                if (shape.out & 1 << spin)
                    store((real *)(terms.out.spin[spin] + at), out.spin[spin]);
            }
        }
    flush_sums(shape, &sums, products);
}

#define DEFINE_HOP(name, ...)                                                                      \
    __attribute__((noinline)) static void hop_##name(const Plan *plan, size_t begin, size_t end,   \
                                                     Products *products) {                         \
        hop_chunks((Shape){__VA_ARGS__}, plan, begin, end, products);                              \
    }
PATTERNS(DEFINE_HOP)

static void hop(const Links *links, const Hop *h, size_t begin, size_t end, Products *products) {
    const Plan plan = plan_of(links, h);
#define TRY_HOP(name, ...)                                                                         \
    if (fits((Shape){__VA_ARGS__}, plan.shape))                                                    \
        hop_##name(&plan, begin, end, products);                                                   \
    else
    PATTERNS(TRY_HOP) abort(); // one of the last two patterns always fits
}

const SubBlockKernels KERNEL_NAME(sub_block_kernels) = {hop};

// The arithmetic of a Hop on LANES sites, for the kernels of either layout.
//
// Each projector 1 -+ s_mu has rank one, so a hop multiplies one number by its link, not two:
//
//   (1 - s_x) psi = (psi_0 -   psi_1) (1, -1)      (1 + s_x) psi = (psi_0 +   psi_1) (1,  1)
//   (1 - s_y) psi = (psi_0 - i psi_1) (1,  i)      (1 + s_y) psi = (psi_0 + i psi_1) (1, -i)
//
// A staggered field takes the place of psi_0, with psi_1 = 0, so its neighbours are fetched alike.
#ifndef SCHWINGER_DIRAC_HOPPING_SITES_H
#define SCHWINGER_DIRAC_HOPPING_SITES_H

#include "base/simd.h"
#include "dirac/hopping.h"

// Which vectors, terms and products a hop has.
typedef struct {
    int in, out, centre;                 // sets of spins
    int add, squares, shadow, staggered; // whether it has them
    int term, divides; // what the site's own block has beside d, and whether it is `over`
} Shape;

enum { SPIN_0 = 1, SPIN_1 = 2, BOTH = 3 };
enum { NO_TERM, TWIST_TERM, CLOVER_TERM };
enum { ANY = -1 };

// Each of these patterns is compiled into a function of its own, so that the compiler removes the
// code that it does not need. A hop takes the first that fits. What is ANY is tested in the loop,
// which costs a little speed and saves much compiling.
// clang-format off
#define PATTERNS(USE) \
    /*  name              in      out     centre  add  squares shadow staggered term         divides */ \
    USE(bare,             BOTH,   BOTH,   0,      0,   0,      0,     0,        0,           0) \
    USE(shadow,           BOTH,   BOTH,   BOTH,   0,   0,      1,     0,        0,           0) \
    USE(all_products,     BOTH,   BOTH,   BOTH,   0,   1,      1,     0,        0,           0) \
    USE(plain,            BOTH,   BOTH,   BOTH,   0,   0,      0,     0,        0,           0) \
    USE(lanczos,          BOTH,   BOTH,   BOTH,   1,   1,      0,     0,        0,           0) \
    USE(added,            BOTH,   BOTH,   BOTH,   1,   0,      0,     0,        0,           0) \
    USE(squares,          BOTH,   BOTH,   BOTH,   0,   1,      0,     0,        0,           0) \
    USE(residual_norm,    BOTH,   0,      BOTH,   1,   1,      0,     0,        0,           0) \
    USE(block_11,         SPIN_0, SPIN_0, SPIN_0, 0,   0,      0,     0,        0,           0) \
    USE(bare_of_block,    ANY,    BOTH,   0,      0,   0,      0,     0,        0,           0) \
    USE(plain_of_block,   BOTH,   ANY,    ANY,    0,   0,      0,     0,        0,           0) \
    USE(twisted,          BOTH,   BOTH,   BOTH,   0,   0,      0,     0,        TWIST_TERM,  0) \
    USE(twisted_squares,  BOTH,   BOTH,   BOTH,   0,   1,      0,     0,        TWIST_TERM,  0) \
    USE(clover,           BOTH,   BOTH,   BOTH,   0,   0,      0,     0,        CLOVER_TERM, 0) \
    USE(over_own,         BOTH,   BOTH,   0,      0,   0,      0,     0,        ANY,         1) \
    USE(times_own,        BOTH,   BOTH,   BOTH,   ANY, ANY,    ANY,   0,        ANY,         0) \
    USE(staggered_bare,   SPIN_0, SPIN_0, 0,      0,   0,      0,     1,        0,           0) \
    USE(staggered,        SPIN_0, SPIN_0, SPIN_0, 0,   ANY,    0,     1,        0,           0) \
    USE(staggered_any,    SPIN_0, ANY,    ANY,    ANY, ANY,    ANY,   1,        0,           0) \
    USE(any,              ANY,    ANY,    ANY,    ANY, ANY,    ANY,   0,        ANY,         ANY)
// clang-format on

enum { CHUNK_BYTES = 2 * CHUNK * REAL_BYTES };

typedef struct {
    Complexes spin[2];
} Spinors;

// Positions are counted in bytes, so that one index serves all addresses.
typedef struct {
    char *spin[2];
} HalfRow;

// The vectors of a Hop that are read or written on the target sites.
typedef struct {
    HalfRow out, centre, add, shadow;
    const char *clover;
} Terms;

typedef struct {
    Reals hop[2], diagonal[2], add;
    Reals term[2];  // multiplies i centre for a twist, or C centre for a clover term
    Reals d, twist; // of the block to divide by
} Weights;

typedef struct {
    Complexes in_out, shadow_out;
    Reals in_in, out_out;
} Sums;

INLINE int spins_of(Vector v) {
    return (v.block[0] ? SPIN_0 : 0) | (v.block[1] ? SPIN_1 : 0);
}

INLINE const OwnBlock *own_block_of(const Hop *h) {
    return h->over ? h->over : h->times;
}

INLINE Shape shape_of(const Hop *h) {
    const OwnBlock *own = own_block_of(h);
    const int term = !own              ? NO_TERM
                     : own->clover     ? CLOVER_TERM
                     : own->twist != 0 ? TWIST_TERM
                                       : NO_TERM;
    const int spins = h->is_staggered ? SPIN_0 : BOTH;
    return (Shape){spins_of(h->in) & spins,
                   spins_of(h->out) & spins,
                   spins_of(h->centre) & spins,
                   spins_of(h->add) != 0,
                   h->with_squares,
                   spins_of(h->shadow) != 0,
                   h->is_staggered,
                   term,
                   h->over && term != NO_TERM};
}

INLINE int all_spins(Shape shape) {
    return shape.staggered ? SPIN_0 : BOTH;
}

// The pattern, with the shape's members in the place of those that are ANY.
INLINE Shape completed(Shape pattern, Shape shape) {
#define MEMBER(name) .name = pattern.name == ANY ? shape.name : pattern.name
    Shape s = {MEMBER(in),     MEMBER(out),       MEMBER(centre), MEMBER(add),    MEMBER(squares),
               MEMBER(shadow), MEMBER(staggered), MEMBER(term),   MEMBER(divides)};
#undef MEMBER
    // This tells the compiler that a staggered hop has no second spin.
    s.out &= all_spins(s);
    s.centre &= all_spins(s);
    return s;
}

INLINE bool fits(Shape pattern, Shape shape) {
    const Shape a = completed(pattern, shape);
    return a.in == shape.in && a.out == shape.out && a.centre == shape.centre &&
           a.add == shape.add && a.squares == shape.squares && a.shadow == shape.shadow &&
           a.staggered == shape.staggered && a.term == shape.term && a.divides == shape.divides;
}

// As much of the site's own block as is the same on all sites goes into the weights.
INLINE Weights weights_of(const Hop *h) {
    const OwnBlock own = own_block_of(h) ? *own_block_of(h) : (OwnBlock){.d = 1};
    double factor = 1;
    if (h->over && !own.clover)
        factor = 1 / (own.twist == 0 ? own.d : own.d * own.d + own.twist * own.twist);
    const double diagonal = h->times ? own.d : factor;
    const double term = own.clover ? 1 : own.twist;
    return (Weights){
        {splat((real)(factor * h->hop[0])), splat((real)(factor * h->hop[1]))},
        {splat((real)(diagonal * h->diagonal[0])), splat((real)(diagonal * h->diagonal[1]))},
        splat((real)h->add_weight),
        {splat((real)(term * h->diagonal[0])), splat((real)(-term * h->diagonal[1]))},
        splat((real)own.d),
        splat((real)own.twist)};
}

// A staggered hop has its one component in the first spin, whichever block that is.
INLINE Weights weights_on(Shape shape, Weights w, Parity parity) {
    if (shape.staggered && parity == ODD) {
        w.hop[0] = w.hop[1];
        w.diagonal[0] = w.diagonal[1];
    }
    return w;
}

INLINE Complexes load_at(const char *start, ptrdiff_t at) {
    return load((const real *)(start + at));
}

INLINE Spinors load_spinors(HalfRow row, ptrdiff_t at, int spins) {
    return (Spinors){{spins & SPIN_0 ? load_at(row.spin[0], at) : zeros(),
                      spins & SPIN_1 ? load_at(row.spin[1], at) : zeros()}};
}

// The one number of (1 - s_mu) psi for a neighbour on the forward side, or of (1 + s_mu) psi.
INLINE Complexes project(Spinors psi, int mu, Side side) {
    if (mu == X)
        return side == FORWARD ? minus(psi.spin[0], psi.spin[1]) : plus(psi.spin[0], psi.spin[1]);
    return side == FORWARD ? minus_i(psi.spin[0], psi.spin[1]) : plus_i(psi.spin[0], psi.spin[1]);
}

// (H in)_spin. hops[direction][side] are the neighbours' projections times their links.
INLINE Complexes sum_of_hops(Shape shape, Complexes hops[2][2], int spin, bool has_odd_x) {
    const Complexes *x = hops[X];
    const Complexes *y = hops[Y];
    if (shape.staggered) {
        const Complexes along_x = minus(x[FORWARD], x[BACKWARD]);
        const Complexes along_y = minus(y[FORWARD], y[BACKWARD]);
        return has_odd_x ? minus(along_x, along_y) : plus(along_x, along_y);
    }
    return spin == 0 ? plus(plus(x[BACKWARD], x[FORWARD]), plus(y[FORWARD], y[BACKWARD]))
                     : plus_i(minus(x[BACKWARD], x[FORWARD]), minus(y[FORWARD], y[BACKWARD]));
}

INLINE Reals load_clover(const Terms *terms, ptrdiff_t at) {
    return *(const Reals *)(terms->clover + at);
}

// z + diagonal M centre, or without M if the hop divides by it.
INLINE Complexes add_centre(Shape shape, const Terms *terms, const Weights *w, ptrdiff_t at,
                            int spin, Complexes z, Complexes centre) {
    Reals diagonal = w->diagonal[spin];
    if (shape.term == CLOVER_TERM && !shape.divides)
        diagonal += w->term[spin] * load_clover(terms, at);
    if (shape.term == TWIST_TERM && !shape.divides)
        z = plus_i(z, scaled(w->term[spin], centre));
    return plus(z, scaled(diagonal, centre));
}

// M^-1 = (d - Sigma_3 E) / (d^2 - E^2), for E = i twist or C. A twist's divisor is in the weights.
INLINE Spinors divided(Shape shape, const Terms *terms, const Weights *w, ptrdiff_t at, Spinors z) {
    if (shape.term == TWIST_TERM)
        return (Spinors){{minus_i(scaled(w->d, z.spin[0]), scaled(w->twist, z.spin[0])),
                          plus_i(scaled(w->d, z.spin[1]), scaled(w->twist, z.spin[1]))}};
    const Reals up = w->d + load_clover(terms, at);
    const Reals down = w->d - load_clover(terms, at);
    const Reals inverse = 1 / (up * down);
    return (Spinors){{scaled(inverse * down, z.spin[0]), scaled(inverse * up, z.spin[1])}};
}

// Returns `out`, and adds to the sums. `valid` is NULL unless some of the sites are padding.
INLINE Spinors complete_sites(Shape shape, const Terms *terms, const Weights *w, Sums *sums,
                              ptrdiff_t at, Complexes hops[2][2], bool has_odd_x,
                              const Mask *valid) {
    const Spinors centre = load_spinors(terms->centre, at, shape.centre);
    Spinors out;
    UNROLLED for (int spin = 0; spin < 2; spin++) {
        out.spin[spin] = scaled(w->hop[spin], sum_of_hops(shape, hops, spin, has_odd_x));
        if (shape.centre & 1 << spin)
            out.spin[spin] =
                add_centre(shape, terms, w, at, spin, out.spin[spin], centre.spin[spin]);
    }
    if (shape.divides)
        out = divided(shape, terms, w, at, out);
    UNROLLED for (int spin = 0; spin < 2; spin++) {
        if (!(all_spins(shape) & 1 << spin))
            continue;
        Complexes z = out.spin[spin];
        if (shape.add)
            z = plus(z, scaled(w->add, load_at(terms->add.spin[spin], at)));
        out.spin[spin] = z = valid ? choose_complex(*valid, z, zeros()) : z;
        if (shape.squares) {
            sums->in_out = add_conj_product(sums->in_out, centre.spin[spin], z);
            sums->in_in = add_square(sums->in_in, centre.spin[spin]);
            sums->out_out = add_square(sums->out_out, z);
        }
        if (shape.shadow)
            sums->shadow_out =
                add_conj_product(sums->shadow_out, load_at(terms->shadow.spin[spin], at), z);
    }
    return out;
}

INLINE Sums no_sums(void) {
    return (Sums){zeros(), zeros(), splat(0), splat(0)};
}

INLINE void flush_sums(Shape shape, Sums *sums, Products *products) {
    if (shape.squares) {
        products->in_out += CMPLX(sum_lanes(sums->in_out.re), sum_lanes(sums->in_out.im));
        products->in_in += sum_lanes(sums->in_in);
        products->out_out += sum_lanes(sums->out_out);
    }
    if (shape.shadow)
        products->shadow_out +=
            CMPLX(sum_lanes(sums->shadow_out.re), sum_lanes(sums->shadow_out.im));
    *sums = no_sums();
}

#endif

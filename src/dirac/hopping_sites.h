// The arithmetic of a Hop on LANES sites, for the kernels of either layout.
//
// Each projector 1 -+ s_mu has rank one, so a hop multiplies one number by its link, not two:
//
//   (1 - s_x) psi = (psi_0 -   psi_1) (1, -1)      (1 + s_x) psi = (psi_0 +   psi_1) (1,  1)
//   (1 - s_y) psi = (psi_0 - i psi_1) (1,  i)      (1 + s_y) psi = (psi_0 + i psi_1) (1, -i)
#ifndef SCHWINGER_DIRAC_HOPPING_SITES_H
#define SCHWINGER_DIRAC_HOPPING_SITES_H

#include "base/simd.h"
#include "dirac/hopping.h"

// Which vectors, spins and products a hop has. The usual shapes are compiled as constants, so that
// the compiler removes the code that they do not need.
typedef struct {
    int in, out, centre; // sets of spins
    bool add, squares, shadow;
} Shape;

enum { SPIN_0 = 1, SPIN_1 = 2, BOTH = 3 };

// In, out, centre, add, squares and shadow of the shapes that get code of their own.
#define USUAL_SHAPES(USE)                                                                          \
    USE(bare, BOTH, BOTH, 0, false, false, false)                                                  \
    USE(shadow, BOTH, BOTH, BOTH, false, false, true)                                              \
    USE(all_products, BOTH, BOTH, BOTH, false, true, true)                                         \
    USE(plain, BOTH, BOTH, BOTH, false, false, false)                                              \
    USE(lanczos, BOTH, BOTH, BOTH, true, true, false)                                              \
    USE(squares, BOTH, BOTH, BOTH, false, true, false)                                             \
    USE(residual_norm, BOTH, 0, BOTH, true, true, false)                                           \
    USE(block_11, SPIN_0, SPIN_0, SPIN_0, false, false, false)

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
} Terms;

typedef struct {
    Reals hop[2], diagonal[2], add;
} Weights;

typedef struct {
    Complexes in_out, shadow_out;
    Reals in_in, out_out;
} Sums;

INLINE int spins_of(Vector v) {
    return (v.block[0] ? SPIN_0 : 0) | (v.block[1] ? SPIN_1 : 0);
}

INLINE Shape shape_of(const Hop *h) {
    return (Shape){spins_of(h->in),  spins_of(h->out), spins_of(h->centre),
                   spins_of(h->add), h->with_squares,  spins_of(h->shadow)};
}

INLINE bool same_shape(Shape a, Shape b) {
    return a.in == b.in && a.out == b.out && a.centre == b.centre && a.add == b.add &&
           a.squares == b.squares && a.shadow == b.shadow;
}

INLINE Weights weights_of(const Hop *h) {
    return (Weights){{splat((real)h->hop[0]), splat((real)h->hop[1])},
                     {splat((real)h->diagonal[0]), splat((real)h->diagonal[1])},
                     splat((real)h->add_weight)};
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

// Returns `out`, and adds to the sums. hops[direction][side] are the neighbours' projections times
// their links. `valid` is NULL unless some of the sites are padding.
INLINE Spinors complete_sites(Shape shape, const Terms *terms, const Weights *w, Sums *sums,
                              ptrdiff_t at, Complexes hops[2][2], const Mask *valid) {
    const Complexes *x = hops[X];
    const Complexes *y = hops[Y];
    const Complexes hopped[2] = {
        plus(plus(x[BACKWARD], x[FORWARD]), plus(y[FORWARD], y[BACKWARD])),
        plus_i(minus(x[BACKWARD], x[FORWARD]), minus(y[FORWARD], y[BACKWARD]))};
    const Spinors centre = load_spinors(terms->centre, at, shape.centre);
    Spinors out;
    UNROLLED for (int spin = 0; spin < 2; spin++) {
        Complexes z = scaled(w->hop[spin], hopped[spin]);
        if (shape.centre & 1 << spin)
            z = plus(z, scaled(w->diagonal[spin], centre.spin[spin]));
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

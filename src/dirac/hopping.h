// The hopping terms of which D, Q and their Schur complements are made. Wilson's is
//
//   H = sum over mu of (1 - s_mu) T_mu + (1 + s_mu) T_mu^H,     T_mu psi(n) = U_mu(n) psi(n + mu),
//   s_x = [0 1; 1 0],  s_y = [0 i; -i 0],
//
// and the staggered one, for one component on each site, is
//
//   H = sum over mu of eta_mu (T_mu - T_mu^H),     eta_x = 1,  eta_y = (-1)^x.
//
// H takes even sites to odd ones and back. All functions are collective.
#ifndef SCHWINGER_DIRAC_HOPPING_H
#define SCHWINGER_DIRAC_HOPPING_H

#include "dirac/clover.h"
#include "dirac/links.h"
#include "linalg/operator.h"

typedef enum { ONTO_EVEN, ONTO_ODD, ONTO_ALL } HopTarget;

// A site's own block M = d + Sigma_3 (i twist + C), with the twist or the clover term C or neither.
typedef struct {
    double d, twist;
    const Clover *clover; // or NULL
} OwnBlock;

// On the target sites, for each block s that `out` has:
//
//   out_s = hop[s] (H in)_s + diagonal[s] centre_s + add_weight add_s
//
// Each vector may be a spinor or a half spinor; a half spinor is taken to hold whichever parity
// the hop reads or writes. An absent vector or block is zero. `out` must not overlap the sites read
// from `in`. If one of the vectors is in sub-blocks, all must be.
//
// A staggered hop takes whole vectors of one component with both their blocks, or else half spinors
// with the first spin alone. In either case s is the target site's parity.
typedef struct {
    HopTarget target;
    Vector out, in, centre, add, shadow;
    double hop[2], diagonal[2], add_weight;
    bool with_squares; // compute the Products in_out, in_in and out_out, with `centre` as "in"
    bool is_staggered;
    // At most one of these is given, and `over` only without `add`.
    const OwnBlock *times; // multiplies `centre`
    const OwnBlock *over;  // divides the whole sum
    // These are for hopping_apply_twice between half spinors.
    bool is_scratch;  // of the first hop: only the second needs `out`, so it is left undefined
    int update_count; // of the second hop: a Fusion's updates, which come before both hops
    const Combination *updates;
} Hop;

// The weights and the fusion of a Hop for diagonal * centre + hop * H in, with the second block
// multiplied by `sign`. The caller adds the target and the vectors out, in and centre.
static inline Hop fused_hop(double sign, double diagonal, double hop, const Fusion *fusion) {
    const double scale[2] = {fusion->scale, sign * fusion->scale};
    return (Hop){.hop = {scale[0] * hop, scale[1] * hop},
                 .diagonal = {scale[0] * diagonal, scale[1] * diagonal},
                 .add = fusion->add ? *fusion->add : (Vector){0},
                 .add_weight = fusion->add_weight,
                 .shadow = fusion->shadow ? *fusion->shadow : (Vector){0},
                 .with_squares = fusion->with_squares,
                 .update_count = fusion->update_count,
                 .updates = fusion->updates};
}

// Returns this rank's share of the products. Products and `add` are allowed only if `in` has all
// its components, and `out` has all or, to get the products alone, none.
Products hopping_apply(Links *links, const Hop *hop);

// The same as two such calls, but the fields pass through the caches once. `second` reads what
// `first` writes and overwrites nothing that `first` reads; only `second` may have products.
Products hopping_apply_twice(Links *links, const Hop *first, const Hop *second);

#endif

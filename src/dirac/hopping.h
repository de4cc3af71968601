// The hopping term of the Wilson operator, of which D, Q and their Schur complements are made:
//
//   H = sum over mu of (1 - s_mu) T_mu + (1 + s_mu) T_mu^H,     T_mu psi(n) = U_mu(n) psi(n + mu),
//   s_x = [0 1; 1 0],  s_y = [0 i; -i 0].
//
// H takes even sites to odd ones and back. All functions are collective.
#ifndef SCHWINGER_DIRAC_HOPPING_H
#define SCHWINGER_DIRAC_HOPPING_H

#include "dirac/links.h"
#include "linalg/operator.h"

typedef enum { ONTO_EVEN, ONTO_ODD, ONTO_ALL } HopTarget;

// On the target sites, for each spin s that `out` has:
//
//   out_s = hop[s] (H in)_s + diagonal[s] centre_s + add_weight add_s
//
// Each vector may be a spinor or a half spinor; a half spinor is taken to hold whichever parity
// the hop reads or writes. An absent vector or block is zero. `out` must not overlap the sites read
// from `in`. If one of the vectors is in sub-blocks, all must be.
typedef struct {
    HopTarget target;
    Vector out, in, centre, add, shadow;
    double hop[2], diagonal[2], add_weight;
    bool with_squares; // compute the Products in_out, in_in and out_out, with `centre` as "in"
    // These are for hopping_apply_twice between half spinors.
    bool is_scratch;  // of the first hop: only the second needs `out`, so it is left undefined
    int update_count; // of the second hop: a Fusion's updates, which come before both hops
    const Combination *updates;
} Hop;

// Returns this rank's share of the products. Products and `add` are allowed only if `in` has both
// spins, and `out` has both or, to get the products alone, none.
Products hopping_apply(Links *links, const Hop *hop);

// The same as two such calls, but the fields pass through the caches once. `second` reads what
// `first` writes and overwrites nothing that `first` reads; only `second` may have products.
Products hopping_apply_twice(Links *links, const Hop *first, const Hop *second);

#endif

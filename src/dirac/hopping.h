// The hopping term of the Wilson operator, of which D, Q and their Schur complements are made:
//
//   H = sum over mu of (1 - s_mu) T_mu + (1 + s_mu) T_mu^H,     T_mu psi(n) = U_mu(n) psi(n + mu),
//   s_x = [0 1; 1 0],  s_y = [0 i; -i 0].
//
// H takes even sites to odd ones and back. All functions are collective.
#ifndef SCHWINGER_DIRAC_HOPPING_H
#define SCHWINGER_DIRAC_HOPPING_H

#include "gauge/gauge.h"
#include "linalg/operator.h"

// For fermions, in y.
typedef enum { ANTIPERIODIC, PERIODIC } Boundary;

typedef enum { ONTO_EVEN, ONTO_ODD, ONTO_ALL } HopTarget;

// On the target sites, for each spin s that `out` has:
//
//   out_s = hop[s] (H in)_s + diagonal[s] centre_s + add_weight add_s
//
// Each vector may be a spinor or a half spinor; the latter stands for the parity on which it is
// used. An absent vector or block is zero. `out` must not overlap the sites read from `in`.
typedef struct {
    HopTarget target;
    Vector out, in, centre, add, shadow;
    double hop[2], diagonal[2], add_weight;
    bool with_squares; // the Products call `centre` "in"
} Hop;

typedef struct Hopping Hopping;

Hopping *hopping_create(const Lattice *lattice, Error *error);
void hopping_destroy(Hopping *hopping);
size_t hopping_bytes(const Lattice *lattice);

// Takes a copy of the links, in both precisions.
void hopping_load(Hopping *hopping, const Gauge *gauge, Boundary boundary);

// Returns this rank's share of the products. Those, and `add`, need both spins of `in` and `out`.
Products hopping_apply(Hopping *hopping, const Hop *hop);

// The same as two such calls, but the links pass through the caches once. `second` reads what
// `first` writes and overwrites nothing that `first` reads; only `second` may have products.
Products hopping_apply_twice(Hopping *hopping, const Hop *first, const Hop *second);

#endif

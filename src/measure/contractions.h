// Meson correlators from a SlicePropagator G. The propagator back to the source is
// Sigma_3 G^H Sigma_3, which for twisted fermions is that of the other flavour. Only the first rank
// calls these functions.
#ifndef SCHWINGER_MEASURE_CONTRACTIONS_H
#define SCHWINGER_MEASURE_CONTRACTIONS_H

#include "measure/slice_propagator.h"

// Their spin matrices Gamma are Sigma_3, s_x and 1.
enum { PSEUDOSCALAR, VECTOR, SCALAR, MESON_CHANNELS };
// A symmetric matrix of operators is stored as (0, 0), (1, 0), (1, 1), (2, 0) and so on.
enum { OPERATOR_PAIRS = MESON_OPERATORS * (MESON_OPERATORS + 1) / 2 };

// tr Gamma S for the 2 x 2 matrix S, divided by i for the vector. That is real if
// S^H = Sigma_3 S Sigma_3.
static inline Complex channel_trace(int channel, const Complex s[2][2]) {
    return channel == VECTOR   ? -I * (s[0][1] + s[1][0])
           : channel == SCALAR ? s[0][0] + s[1][1]
                               : s[0][0] - s[1][1];
}

typedef struct {
    double of[MESON_CHANNELS][OPERATOR_PAIRS];
} MesonMatrices;

// These give sums over both slices, which are the source's and y.

// Re tr Gamma G Gamma Sigma_3 G^H Sigma_3 at the momentum 2 pi k / nx, negated for the scalar.
MesonMatrices contract_mesons(const SlicePropagator *g, int source, int y, int k);
// tr G^H s_y G
double contract_axial(const SlicePropagator *g, int y);
// The same for the propagator back to the source, which is -tr G s_y G^H.
double contract_axial_back(const SlicePropagator *g, int y);
// (tr M)^2 - tr M^2, with M = G^H G
double contract_two_pions(const SlicePropagator *g, int y);

// The sum over the source's slice of exp(-2 pi i k x / nx) channel_trace(G(x, x)), with the
// smearing of one operator.
Complex contract_loop(const SlicePropagator *g, int source, int channel, int place, int k);

#endif

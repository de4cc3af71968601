// The matrices of correlators, from the arrays of the observable mesons at one mass and momentum.
//
// With N flavours, a singlet's correlator is the connected one plus or minus
//
//   (1 / V) sum over y of l_a(y) l_b(y + t),     l = sqrt(N) (L - <L>),
//
// where L is an operator's loop. The electric field E(y), the slice's sum of sin p, is one more l,
// with no connected part.
//
// Nearly all noise of the singlets that E creates is that of one Gaussian mode of the gauge field,
// and the field's equation of motion takes it out. With the derivative of the whole action by a
// slice's links, R(y) = beta (E(y) - E(y - 1)) - N d log det D / d theta_x, a partial integration
// gives
//
//   <R(y) E(y + t)> = <sum over x of cos p> (delta(t, 0) - delta(t, -1)).
//
// The two sides differ on each field, and the differences are control variates (controls.h). With
// light quarks they lower the error of E's correlator about twentyfold.
#ifndef SCHWINGER_ANALYSIS_MESON_MATRICES_H
#define SCHWINGER_ANALYSIS_MESON_MATRICES_H

#include "analysis/controls.h"
#include "analysis/gevp.h"
#include "analysis/parts.h"

typedef struct {
    const char *name;        // of its rows
    const char *gamma;       // in the names of its arrays; NULL for the electric field alone
    int loop_sign;           // of the disconnected part; 0 if it is no singlet
    bool has_electric_field; // as its last operator
    bool is_controlled;      // the electric field creates its states
    bool has_constant;       // at rest, from topological sectors or from pions round the lattice
    bool has_vacuum;         // its loops at rest have a mean
} MesonChannel;

typedef struct {
    Analysis *analysis;
    const Series *model; // any of the series, for their mass, their length and their weights
    int k;
    CorrelatorMatrix matrix;
    Controls controls;
    double *rows; // room for a series
} MesonMatrices;

// Release them in any case.
bool meson_matrices_start(MesonMatrices *m, Analysis *analysis, const Series *model);
void meson_matrices_release(MesonMatrices *m);

// Turns to the momentum 2 pi k / nx. False if it was not measured.
bool meson_matrices_choose(MesonMatrices *m, int k);
// Sets `matrix`. False if the channel was not measured.
bool meson_matrices_find(MesonMatrices *m, const MesonChannel *channel);

#endif

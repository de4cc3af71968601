// A winding step proposes to add or subtract the field of constant flux 2 pi / V, which changes the
// topological charge by one. Molecular dynamics hardly ever does that from beta = 6 on.
//
// Light fermions hardly ever accept a constant flux on a long lattice, so there the flux goes into
// a band. On 8 x 128 sites at beta = 10 and m0 = 0, that raises the acceptance from 0.3% to 5%.
//
// On small lattices the step is accepted by exact determinants. On large ones the field is added in
// several parts, and fresh pseudofermions estimate the ratio of determinants over each. The noise
// lowers the acceptance, but leaves the distribution exact. All functions are collective.
#ifndef SCHWINGER_HMC_WINDING_H
#define SCHWINGER_HMC_WINDING_H

#include "determinant/determinant.h"
#include "hmc/sea_action.h"

// Sets this rank's part of an array [mu][y][x]. Not collective.
void set_constant_flux(const Lattice *lattice, double *angles);

// Light fermions pin the Polyakov loop around the shorter side. A constant flux turns that loop all
// along the lattice, so on a long one it is hardly ever accepted. Not collective.
bool needs_band_of_flux(const int size[2]);
// One quantum of flux in a band across the lattice, whose width and place are set by two uniform
// numbers. Its angles are not small, so it only suits exact determinants.
void set_band_of_flux(const Lattice *lattice, UniformPair uniform, double *angles);

// Whether an exact determinant costs no more than about a trajectory. Not collective.
bool determinant_is_cheap(const FermionAction *action, const int size[2]);

// The gauge action minus the logarithm of the fermions' weight, and the sign of that weight.
typedef struct {
    double value, sign;
} ExactAction;

ExactAction exact_action(SeaAction *action, Determinant *determinant, const MovingField *field);

// Adds weight * flux to the field in `parts` equal steps, and gives an estimate of the change in
// the action by which the whole move may be accepted. False if a term fails.
bool move_in_parts(Terms terms, MovingField *field, double weight, const double *flux, int parts,
                   RandomStream stream, double *change);

#endif

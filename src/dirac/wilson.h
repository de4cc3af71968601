// What the files of Wilson's action share. Twisted and clover fermions are the same action with
// another own block.
#ifndef SCHWINGER_DIRAC_WILSON_H
#define SCHWINGER_DIRAC_WILSON_H

#include "dirac/dirac.h"
#include "dirac/hopping.h"

// M in that form. Q^H is Q with the opposite twist.
static inline OwnBlock wilson_own_block(const Dirac *dirac, Form form) {
    return (OwnBlock){dirac->mass + 2, form == FORM_Q_ADJOINT ? -dirac->twist : dirac->twist,
                      dirac->state};
}

// [mu][row][column]
extern const Complex wilson_spin_matrices[2][2][2];
MesonDensities wilson_meson_densities(const Dirac *dirac, Vector psi, int x, int y);

// The members of FermionAction that multigrid needs, in wilson_modes.c.
bool wilson_relax(const Dirac *dirac, Vector v, Vector work, int seed, int step);
void wilson_couplings(const Dirac *dirac, int x, int y, SiteCouplings *site);

// In wilson_edges.c. The first is for an own block that is a multiple of the identity.
EdgeProblem wilson_edges_on_even_sites(const Lattice *lattice, Edge edge);
EdgeProblem wilson_edges_on_all_sites(const Lattice *lattice, Edge edge);

#endif

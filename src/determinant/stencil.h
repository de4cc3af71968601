// The entries of a nearest-neighbour operator, site by site, on the first rank.
#ifndef SCHWINGER_DETERMINANT_STENCIL_H
#define SCHWINGER_DETERMINANT_STENCIL_H

#include "determinant/whole_lattice.h"
#include "dirac/dirac.h"
#include "lattice/entries.h"

// The rows of D at one site, as [coupling][row][column]. Only the action's components are set.
typedef struct {
    Complex block[COUPLINGS][2][2];
} Stencil;

typedef struct {
    Operator d;
    EntryReader *reader; // which points to `d`, so the stencils must not be moved
    SiteArray sites;     // of Stencil
} Stencils;

// Collective, and safe in a dry run.
bool stencils_start(Stencils *stencils, void *owner, const Dirac *dirac, Error *error);

// Collective. Reads them at the present field and mass.
void stencils_read(Stencils *stencils);

#endif

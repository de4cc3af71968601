// Reads the entries of a nearest-neighbour operator by applying it, so that an action need not
// state them a second time.
#ifndef SCHWINGER_DETERMINANT_STENCIL_H
#define SCHWINGER_DETERMINANT_STENCIL_H

#include "dirac/dirac.h"

// The rows of D at one site, as [coupling][row][column]. Only the action's components are set.
typedef struct {
    Complex block[COUPLINGS][2][2];
} Stencil;

typedef struct StencilReader StencilReader;

// Collective, and safe in a dry run.
StencilReader *stencil_reader_create(const Dirac *dirac, Error *error);
void stencil_reader_destroy(StencilReader *reader);

// Collective. Fills the stencils of this rank's sites, as [y][x].
void stencil_reader_read(StencilReader *reader, Stencil *stencils);

#endif

// Overlap fermions, whose blocks are the two spins:
//
//   D = (1 - m0 / 2) D_0 + m0,     D_0 = 1 + Sigma_3 sign(K),
//
// where the kernel K is Wilson's Q at m0 = -1. Sigma_3 sign(K) is unitary, so the spectrum of D
// lies on a circle through m0 and 2. Q = Sigma_3 D is Hermitian.
#ifndef SCHWINGER_DIRAC_OVERLAP_H
#define SCHWINGER_DIRAC_OVERLAP_H

#include "dirac/dirac.h"

#define KERNEL_MASS (-1.0)
#define KERNEL_RADIUS 3.0 // |K| is at most this on any field

// The usual time of an application of D, in those of Wilson's Schur complement.
#define OVERLAP_APPLICATION_COST 550.0

// The mass of the Wilson operator that best matches the low modes of D, on its present field.
double overlap_wilson_mass(const Dirac *dirac);

#endif

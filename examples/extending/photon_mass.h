// A new term of HMC's action, for src/hmc: S = weight sum (1 - cos theta) over the links, which
// gives the photon a mass.
#ifndef SCHWINGER_HMC_PHOTON_MASS_H
#define SCHWINGER_HMC_PHOTON_MASS_H

#include "hmc/term.h"

typedef struct {
    Term term;
    double weight;
} PhotonMass;

PhotonMass photon_mass_term(double weight);

#endif

// Theories with sea fermions, for the tests of HMC.
#ifndef SCHWINGER_TESTS_SEA_H
#define SCHWINGER_TESTS_SEA_H

#include "hmc/options.h"

// The input file's defaults, with a twist of 0.2 and a csw of 1 where the action has them.
HmcOptions usual_hmc(const FermionAction *action, int flavours, double mass);

// Steps `place`, from -1, through the actions that have a SeaForm. NULL after the last.
const FermionAction *next_sea_action(int *place);

#endif

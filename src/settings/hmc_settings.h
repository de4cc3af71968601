// What the keys of [hmc] imply and forbid.
#ifndef SCHWINGER_SETTINGS_HMC_SETTINGS_H
#define SCHWINGER_SETTINGS_HMC_SETTINGS_H

#include "settings/settings.h"

// Before the fields' keys are checked: turns hmc.kappa into hmc.mass, and lets a mass imply
// gauge.source = hmc.
bool settle_hmc_source(Settings *settings, Error *error);

// Refuses what HMC cannot do, and lets measurements default to the sea mass.
bool settle_hmc(Settings *settings, Error *error);

// Whether an observable needs a mass, and solve.masses has none.
bool lacks_masses(const Settings *settings);
// Whether the sea mass should fill that gap. For imported fields, only their files can tell it.
bool wants_sea_mass(const Settings *settings);
bool take_sea_mass(Settings *settings, double mass, Error *error);

// What can only be checked once the lattice's size is known.
bool check_hmc_at_size(const Settings *settings, Error *error);

// Whether the trajectories are too short for the chain to get anywhere.
bool hmc_crawls(const Settings *settings);

#endif

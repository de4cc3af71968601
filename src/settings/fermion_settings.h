// The settings that depend on the chosen fermion action.
#ifndef SCHWINGER_SETTINGS_FERMION_SETTINGS_H
#define SCHWINGER_SETTINGS_FERMION_SETTINGS_H

#include "settings/settings.h"

// Call it before the kappas become masses. `action_is_varied` says that other points of a study may
// have another action.
bool check_fermion_parameters(const Settings *settings, bool action_is_varied, Error *error);

// `flavours` is the address of a number of flavours in the settings.
bool check_twisted_pairs(const Settings *settings, const int64_t *flavours, Error *error);

// Changes the defaults that do not suit the action.
void settle_fermion_defaults(Settings *settings, const FermionAction *action);

// The methods, the source and the observables. Call it once all settings are final.
bool check_against_action(const Settings *settings, Error *error);

#endif

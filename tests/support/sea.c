#include "support/sea.h"

#include "oracle/defaults.h"

HmcOptions usual_hmc(const FermionAction *action, int flavours, double mass) {
    HmcOptions options =
        hmc_defaults((DiracOptions){action, ANTIPERIODIC, .twist = 0.2, .csw = 1}, mass);
    options.flavours = flavours;
    return options;
}

const FermionAction *next_sea_action(int *place) {
    const FermionAction *action;
    do
        action = fermion_action_at(++*place);
    while (action && !action->sea);
    return action;
}

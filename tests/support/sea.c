#include "support/sea.h"

HmcOptions usual_hmc(const FermionAction *action, int flavours, double mass) {
    return (HmcOptions){.fermions = {action, ANTIPERIODIC, 0.2, 1},
                        .mass = mass,
                        .flavours = flavours,
                        .length = 1,
                        .scheme = scheme_at(0),
                        .steps = {AUTO, AUTO, AUTO},
                        .splitting = {.count = AUTO},
                        .tolerance = AUTO,
                        .max_iterations = 20000,
                        .winding = true,
                        .winding_parts = AUTO,
                        .thermalize = 200,
                        .starts_at_random = true};
}

const FermionAction *next_sea_action(int *place) {
    const FermionAction *action;
    do
        action = fermion_action_at(++*place);
    while (action && !action->sea);
    return action;
}

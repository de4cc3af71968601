#include "update/chain.h"

bool chain_step(Chain *chain, StopCheck stop, Error *error) {
    const Updater *updater = chain->updater;
    UpdateStep step = {(uint32_t)(chain->step + 1), 0, stop, chain->number, &chain->last};
    if (!updater_step(updater, chain->gauge, &step))
        return false;
    chain->step++;
    return !updater->method->check || updater->method->check(updater->workspace, error);
}

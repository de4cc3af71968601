// A Markov chain in memory. It holds the chain's whole state, so several can share an updater.
#ifndef SCHWINGER_UPDATE_CHAIN_H
#define SCHWINGER_UPDATE_CHAIN_H

#include "update/updater.h"

typedef struct {
    const Updater *updater;
    Gauge *gauge;
    int number;      // from 0
    int64_t step;    // the last one, which has led to the field
    Trajectory last; // of HMC; with any other method its number stays 0
} Chain;

// Collective. False after a stop, which leaves the chain as it was, and if the chain is stuck.
bool chain_step(Chain *chain, StopCheck stop, Error *error);

#endif

// Thermalisation tunes the steps and the splitting. In its first half both follow the field, as
// that settles. In the second the splitting stays, and the steps converge. Afterwards nothing
// changes, since tuning breaks detailed balance.
//
// The tuning counts and never reads a clock, so it is repeatable. Nothing here is collective.
#ifndef SCHWINGER_HMC_TUNING_H
#define SCHWINGER_HMC_TUNING_H

#include "hmc/options.h"

// With fewer trajectories of thermalisation, the steps and the splitting must be given.
enum { LEAST_TO_TUNE = 40 };

typedef struct {
    const HmcOptions *options;
    double beta, volume;
    double high_end; // of the singular values of K
} Tuning;

// Sets the steps and the splitting of the chain's trajectory number `place`, counted from 1. It
// reads the trajectory before, unless it is the first. `uniform` is a random number in (0, 1).
void tuning_choose(const Tuning *tuning, int64_t place, const Trajectory *before, double uniform,
                   Trajectory *next);

// Learns from a trajectory of the thermalisation, given an estimate of K's lowest singular value.
void tuning_learn(const Tuning *tuning, int64_t place, double low_end, Trajectory *done);

Splitting splitting_of(const Trajectory *trajectory);

#endif

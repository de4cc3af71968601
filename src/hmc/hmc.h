// Hybrid Monte Carlo. A trajectory draws momenta and pseudofermions, integrates the equations of
// motion, and accepts the new field with the probability min(1, exp(-delta H)). A winding step may
// follow it. All functions are collective.
#ifndef SCHWINGER_HMC_HMC_H
#define SCHWINGER_HMC_HMC_H

#include "base/stop_check.h"
#include "hmc/options.h"

typedef struct Hmc Hmc;

// Safe in a dry run.
Hmc *hmc_create(const Lattice *lattice, double beta, const HmcOptions *options, Error *error);

typedef struct {
    uint64_t seed;
    uint32_t number; // picks the random numbers
    int64_t place;   // in the chain, from 1
    StopCheck stop;
    Trajectory *last; // of the chain, which the step replaces
} HmcStep;

// A failed solve rejects the trajectory. False if it was stopped, which leaves the field and
// the last trajectory as they were.
bool hmc_step(Hmc *hmc, Gauge *gauge, const HmcStep *step);

// Not collective. Call it after each step, and keep nothing of that step if it fails. It does so if
// a solve has met max_iterations, or if the chain has long accepted nothing. The message says what
// may help.
bool hmc_check_progress(const Hmc *hmc, Error *error);

#endif

// How well HMC has worked, from its trajectories after the thermalisation.
#ifndef SCHWINGER_ANALYSIS_CHAIN_ANALYSIS_H
#define SCHWINGER_ANALYSIS_CHAIN_ANALYSIS_H

#include "analysis/dataset.h"
#include "analysis/results.h"

// The series of a Dataset of trajectories, in its order. One that does not apply holds NaN.
typedef enum {
    CHAIN_ACCEPTED,
    CHAIN_DELTA_H,
    CHAIN_WINDING,
    CHAIN_SIGN,
    CHAIN_FORCE_LIGHT,
    CHAIN_FORCE_HEAVY,
    CHAIN_FORCE_GAUGE,
    CHAIN_APPLICATIONS,
    CHAIN_PLAQUETTE,
    CHAIN_CHARGE,
    CHAIN_NUMBER, // of the chain; the trajectories of each chain lie together and in order
    CHAIN_SERIES_COUNT
} ChainSeries;

// Gives an empty Dataset these series, for so many trajectories.
bool declare_chain_series(Dataset *trajectories, size_t count, Error *error);

// Adds to the results and their warnings. The series are overwritten.
bool analyse_chains(Dataset *trajectories, Results *results, Error *error);

#endif

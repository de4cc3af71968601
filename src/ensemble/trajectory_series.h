// HMC's trajectories after the thermalisation, as the series that analyse_chains takes. Nothing
// here is collective.
#ifndef SCHWINGER_ENSEMBLE_TRAJECTORY_SERIES_H
#define SCHWINGER_ENSEMBLE_TRAJECTORY_SERIES_H

#include "analysis/chain_analysis.h"
#include "ensemble/ensemble.h"

// Of the trajectories that lead to the configurations in (after, last].
typedef struct {
    const Ensemble *ensemble;
    int64_t after, last;
    Dataset data;
} TrajectorySeries;

// Returns how many there are: 0 without HMC, and after a failure. Release `data` in any case.
size_t trajectory_series_start(TrajectorySeries *series, const Ensemble *ensemble, int64_t after,
                               int64_t last, Error *error);
// Takes the row of one on the way to a configuration, in any order. It ignores those of others.
void trajectory_series_put(TrajectorySeries *series, int64_t config, const double *row);
// The memory that the series of a whole ensemble and their analysis take.
double trajectory_series_bytes(const Ensemble *ensemble);

#endif

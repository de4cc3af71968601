// From the trajectories of a run directory to the results that describe its HMC. Not collective.
#ifndef SCHWINGER_RUN_CHAIN_RESULTS_H
#define SCHWINGER_RUN_CHAIN_RESULTS_H

#include "analysis/results.h"
#include "ensemble/ensemble.h"
#include "store/ledger.h"

// Adds nothing unless the ensemble is made by HMC.
bool add_chain_results(const Ensemble *ensemble, const Ledger *ledger, Results *results,
                       Error *error);
// The memory that this takes.
double chain_results_bytes(const Ensemble *ensemble);

#endif

// The analysis of an ensemble: which of its fields count, and what is known of their distribution.
// Nothing here is collective. `checksums` has those of imported fields, in their order.
#ifndef SCHWINGER_ENSEMBLE_AVERAGES_H
#define SCHWINGER_ENSEMBLE_AVERAGES_H

#include "analysis/analysis.h"
#include "ensemble/ensemble.h"
#include "gauge/observables.h"

// A chain with fewer fields or trajectories would often be blamed for mere chance.
enum { ENOUGH_TO_JUDGE = 20 };

// `data` lists the configurations one chain after the other. It loses each imported field that
// repeats another. False after a failure or a stop. Release the results in any case.
bool ensemble_analyse(const Ensemble *ensemble, const uint64_t *checksums, Dataset *data,
                      StopCheck stop, Results *results, Error *error);

// Adds the warnings of that analysis, such as of a frozen charge or repeated fields, for someone
// who gets the fields themselves and no averages. `found` is in the order of the fields.
bool ensemble_judge(const Ensemble *ensemble, const uint64_t *checksums,
                    const GaugeObservables *found, Warnings *warnings, Error *error);

#endif

// From the arrays that were measured on an ensemble to values with errors. Nothing in this folder
// is collective, or knows a lattice, a file or a table.
#ifndef SCHWINGER_ANALYSIS_ANALYSIS_H
#define SCHWINGER_ANALYSIS_ANALYSIS_H

#include "analysis/dataset.h"
#include "analysis/options.h"
#include "analysis/results.h"

// Takes the unsettled start of each chain out of `data`, and analyses the rest. False after a
// failure or a stop. Release the results in any case.
bool analyse(Dataset *data, const AnalysisOptions *options, Results *results, Error *error);

// About how much memory an analysis of this data takes beside it.
double analysis_bytes(const Dataset *data);

#endif

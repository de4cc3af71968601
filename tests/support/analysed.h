// Made-up data for the analysis, and what it finds in them.
#ifndef SCHWINGER_TESTS_SUPPORT_ANALYSED_H
#define SCHWINGER_TESTS_SUPPORT_ANALYSED_H

#include "analysis/analysis.h"
#include "support/fixtures.h"

// Returns the new series' values, which are all 0. It is a single number if `times` is 1.
double *add_series(Dataset *data, const char *name, double mass, int times, size_t configs);
// Releases the data.
Results analysed(Dataset *data, AnalysisOptions options);
// Its value is NaN and its name empty if there is none.
Result result_of(const Results *results, const char *name, double mass);
// Whether the result has no value, and a reason with these words.
bool is_withheld(Result result, const char *words);
bool warns(const Results *results, const char *words);

#endif

// The table limits.csv, which combines the results of several runs. Not collective.
#ifndef SCHWINGER_REPORT_LIMITS_H
#define SCHWINGER_REPORT_LIMITS_H

#include "base/text.h"

// It adds nothing to `table` if the runs have no quantity in units of g.
bool print_limits(Text *table, const Words *directories, Error *error);
// Writes that table into a study's directory, or removes it from there if it has no rows.
bool write_limits(const char *study, const Words *directories, Error *error);

#endif

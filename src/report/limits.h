// The table limits.csv, which combines the fits of several runs. Not collective.
#ifndef SCHWINGER_REPORT_LIMITS_H
#define SCHWINGER_REPORT_LIMITS_H

#include "base/text.h"

// Reads the runs' fits.csv. It adds nothing to `table` if they give no limit.
bool print_limits(Text *table, char *const *directories, int count, Error *error);
// Writes that table into a study's directory, or removes it from there if it has no rows.
bool write_limits(const char *study, char *const *directories, int count, Error *error);

#endif

// The results of an analysis as text. Not collective.
#ifndef SCHWINGER_REPORT_FITS_H
#define SCHWINGER_REPORT_FITS_H

#include "analysis/results.h"
#include "report/log.h"

// A number in a table, which is empty unless it is finite.
Numeral cell(double value);

// Replaces fits.csv, averages.csv, charges.csv and theta.csv in a run directory.
bool write_fit_tables(const char *directory, const Results *results, Error *error);

// A table of the main results, and the analysis's warnings.
void log_fits(Log *log, const Results *results);

#endif

// A run's file state/scaled.csv, which hands its results and their noise on to the limits. Its
// first line describes the run, and each further one is a point. Not collective.
#ifndef SCHWINGER_REPORT_SCALED_FILE_H
#define SCHWINGER_REPORT_SCALED_FILE_H

#include "analysis/limits.h"
#include "analysis/results.h"
#include "settings/settings.h"

// Starts as {0}; free `at` when done.
typedef struct {
    LimitPoint *at;
    size_t count, capacity;
} LimitPoints;

bool write_scaled(const char *directory, const Settings *settings, const Results *results,
                  Error *error);
// Adds the run's points. A run that has no fits has none.
bool read_scaled(const char *directory, LimitPoints *points, Error *error);

#endif

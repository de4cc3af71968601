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

// `ensemble` is the checksum of the first field, which tells the runs that share their fields.
bool write_scaled(const char *directory, const Settings *settings, uint64_t ensemble,
                  const Results *results, Error *error);
bool has_scaled(const char *directory);
// Adds the run's points, if it has any.
bool read_scaled(const char *directory, LimitPoints *points, Error *error);

#endif

// All that was measured on an ensemble, in memory: series by name and mass.
#ifndef SCHWINGER_ANALYSIS_DATASET_H
#define SCHWINGER_ANALYSIS_DATASET_H

#include "analysis/statistics.h"
#include "base/memory.h"
#include "base/series.h"

typedef struct {
    SeriesShape shape;
    double mass;           // NaN for a series without fermions
    size_t configs;        // it covers so many, from the ensemble's first on
    double *values;        // [configuration][time]; NaN where a measurement has failed
    const double *weights; // of the configurations, or NULL; not its own
} Series;

// Starts as {0}.
typedef struct {
    Series *series;
    size_t count, capacity;
    size_t latest;   // where the next search starts
    DryRun *dry_run; // NULL unless the values are only to be counted
} Dataset;

// NULL if there is none. The pointer is valid until a series is added or removed.
Series *dataset_find(Dataset *dataset, const char *name, double mass);
// All values are NaN at first. Series with a mass must be added from the heaviest down.
void dataset_add(Dataset *dataset, SeriesShape shape, double mass, size_t configs, Error *error);
// Keeps the order of the others.
void dataset_remove(Dataset *dataset, Series *series);
void dataset_release(Dataset *dataset);

// The most configurations that any series covers.
size_t dataset_configs(const Dataset *dataset);

// The number of configurations on which a series has no values.
size_t series_gaps(const Series *series);

// Takes each configuration on which some series with a mass has a gap out of all series with a
// mass, so that they stay aligned. Returns how many were taken out.
size_t dataset_drop_incomplete(Dataset *dataset);

static inline double *series_row(const Series *series, size_t config) {
    return series->values + config * (size_t)series->shape.times;
}

static inline Samples series_samples(const Series *series) {
    return (Samples){series->values, series->configs, series->shape.times, series->weights};
}

#endif

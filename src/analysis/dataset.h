// All that was measured on an ensemble, in memory: series by name and mass.
#ifndef SCHWINGER_ANALYSIS_DATASET_H
#define SCHWINGER_ANALYSIS_DATASET_H

#include "analysis/statistics.h"
#include "base/memory.h"
#include "base/shape.h"
#include "base/text.h"

#include <stdint.h>

// A series has a number for each time on each configuration. A single number has NO_TIME.
enum { NO_TIME = -1 };
typedef struct {
    char name[SERIES_NAME_CAPACITY];
    int first_time, times;
} SeriesShape;

typedef struct {
    SeriesShape shape;
    double mass;           // NaN for a series without fermions
    size_t configs;        // it covers so many, from the ensemble's first on
    double *values;        // [configuration][time]; NaN where a measurement has failed
    const double *weights; // of the configurations, or NULL; not its own
    const char *reason;    // of a series of weights: why they give no averages, or NULL
} Series;

// Which configuration of the ensemble a place in the series holds. Each chain's lie together.
typedef struct {
    int64_t number;
    int chain;
} Origin;

// Starts as {0}.
typedef struct {
    Series *series;
    size_t count, capacity;
    Origin *origins; // of each place; NULL for one chain, numbered from 1
    size_t latest;   // where the next search starts
} Dataset;

// NULL if there is none. The pointer is valid until a series is added.
Series *dataset_find(Dataset *dataset, const char *name, double mass);
// All values are NaN at first. Series with a mass must be added from the heaviest down.
void dataset_add(Dataset *dataset, SeriesShape shape, double mass, size_t configs, Error *error);
void dataset_release(Dataset *dataset);

// The most configurations that any series covers.
size_t dataset_configs(const Dataset *dataset);

// Takes the configurations that are not marked out of all series.
void dataset_keep(Dataset *dataset, const bool *is_kept);

static inline Origin dataset_origin(const Dataset *dataset, size_t place) {
    return dataset->origins ? dataset->origins[place] : (Origin){(int64_t)place + 1, 0};
}

// The observable mesons stores these for its fits. Their own means say nothing.
static inline bool is_meson_ingredient(const Series *series) {
    return has_prefix(series->shape.name, "gevp_") || has_prefix(series->shape.name, "slice_");
}

static inline double *series_row(const Series *series, size_t config) {
    return series->values + config * (size_t)series->shape.times;
}

static inline Samples series_samples(const Series *series) {
    return (Samples){series->values, series->configs, series->shape.times, series->weights};
}

#endif

// What the program knows of an observable. settings/observables.h lists them.
#ifndef SCHWINGER_APP_OBSERVATION_H
#define SCHWINGER_APP_OBSERVATION_H

#include "analysis/dataset.h"
#include "app/plan.h"

#include <math.h>

typedef enum { ON_EACH_FIELD, AT_EACH_MASS, AT_EACH_MASS_ONCE } Schedule;

typedef struct {
    const char *unit; // names its records, so it never changes
    Schedule schedule;
    Activity *measure;
    // These may be NULL. How many solves one measurement takes:
    int64_t (*solves)(const Settings *settings);
    // Adds the series in correlators.csv that are to be averaged. `mass` is NaN ON_EACH_FIELD.
    void (*declare)(Dataset *data, const Settings *settings, double mass, Error *error);
} Observation;

// At this mass, or once for the field if it is NaN.
static inline bool observation_is_due(const Observation *observation, double mass) {
    return (observation->schedule == ON_EACH_FIELD) == (bool)isnan(mass);
}

// Those that a job asks for, each once.
typedef struct {
    const Observation *at[OBSERVABLE_COUNT];
    int count;
} Observations;

Observations observations_of(const Settings *settings);
// For each configuration and mass.
int64_t observations_solves(const Settings *settings);
// Whether the other settings allow them.
bool observations_check(const Settings *settings, Error *error);

void declare_one(Dataset *data, const Settings *s, const char *name, double mass, int first_time,
                 int times, Error *error);

// Rows of correlators.csv, from `first_time` on; or one with NO_TIME.
void add_series_rows(Record *record, const char *name, int first_time, int count,
                     const double *values);

#endif

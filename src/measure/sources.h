// The loop that all observables with solves share: for each source b, find psi = S b and add what
// psi gives to the sums. S is the action's PhysicalPropagator, which is D^-1 for most actions.
#ifndef SCHWINGER_MEASURE_SOURCES_H
#define SCHWINGER_MEASURE_SOURCES_H

#include "measure/correlators.h"
#include "measure/observable.h"

typedef struct {
    int64_t count;
    size_t value_count;
    double divisor; // of the sums, at the end
    // Sets the vector SOURCE.
    void (*set)(const MeasureContext *context, int64_t source);
    // Adds this rank's share of what the vector SOLUTION gives.
    void (*add)(const MeasureContext *context, int64_t source, double *sums);
} Sources;

// Collective. Carries on from the sources that `m` has finished. A solve that not even auto can
// finish ends the measurement as failed. False after a failure or a stop.
bool sum_over_sources(const MeasureContext *context, const Sources *sources, Measurement *m,
                      Error *error);

// Point sources count through the components at one site, and then through the sites. The sites are
// spread evenly in y, and by the golden ratio in x. The first is the origin.
Column point_column(const MeasureContext *context, int64_t source);
void set_point_source(const MeasureContext *context, int64_t source);
void set_noise_source(const MeasureContext *context, int64_t source);

#endif

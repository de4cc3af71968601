// A measurer holds all that observables work with. A job's worker and the library each keep one for
// all their fields. It makes each thing when that is first needed, so that a job which only makes
// fields does without them. All functions are collective, and safe in a dry run.
#ifndef SCHWINGER_MEASURE_MEASURER_H
#define SCHWINGER_MEASURE_MEASURER_H

#include "measure/observable.h"

enum { MOST_OBSERVABLES = 64 };

// Set the first four members, and the options, gauge and stop of the context. The rest starts as
// 0. Once it is in use it points into itself, and must not be moved.
typedef struct {
    const Observable *observables[MOST_OBSERVABLES]; // all that it will be asked for, then NULL
    DiracOptions fermions;
    InverterOptions solving;
    void *owner; // of all that it makes
    MeasureContext context;
    Elimination elimination;
    bool is_loaded; // the operator has the field in hand
} Measurer;

// Says that the gauge field now holds the configuration with this number, from 1.
static inline void measurer_take_field(Measurer *measurer, int64_t config) {
    measurer->context.config = (uint32_t)config;
    measurer->is_loaded = false;
}

// These complete the context. The first loads the field in hand, and the second comes after it.
bool measurer_provide_operator(Measurer *measurer, Error *error);
bool measurer_provide_inverter(Measurer *measurer, Error *error);
// For a caller that needs more of the elimination than the observables do.
bool measurer_provide_elimination(Measurer *measurer, ExactNeed need, Error *error);
// Does whichever of these an observable needs. Its `measure` can then be called with the context.
bool measurer_prepare(Measurer *measurer, const Observable *observable, Error *error);

#endif

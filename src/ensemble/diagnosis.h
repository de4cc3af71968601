// What the program would warn of in an ensemble's fields, for a caller of the library who gets the
// fields themselves and no averages.
#ifndef SCHWINGER_ENSEMBLE_DIAGNOSIS_H
#define SCHWINGER_ENSEMBLE_DIAGNOSIS_H

#include "ensemble/ensemble.h"

// A chain with fewer fields or trajectories would often be blamed for mere chance.
enum { ENOUGH_TO_JUDGE = 20 };

// Starts as {0}; free `labels` when done.
typedef struct {
    FieldLabel *labels;
    size_t count, capacity;
} Diagnosis;

// Collective. Call it with each field in turn. After the last one it adds a warning for each
// finding, such as a frozen charge or repeated fields.
bool diagnose_field(Diagnosis *diagnosis, const Ensemble *ensemble, const Gauge *gauge,
                    Warnings *warnings, Error *error);

#endif

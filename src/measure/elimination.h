// The elimination of D on the field in hand, which the observables at one mass share.
#ifndef SCHWINGER_MEASURE_ELIMINATION_H
#define SCHWINGER_MEASURE_ELIMINATION_H

#include "determinant/determinant.h"

// An observable needs nothing of the elimination, the determinant, or also entries of D^-1.
typedef enum { EXACT_NOTHING, EXACT_DETERMINANT, EXACT_INVERSE } ExactNeed;

typedef struct {
    Dirac *dirac;
    Determinant *determinant;
    bool with_inverse;
    // Of the latest elimination:
    int64_t links_version;
    double mass;
    LogDet log_det;
} Elimination;

// Collective, and safe in a dry run. Release it with determinant_destroy in any case.
bool elimination_start(Elimination *e, Dirac *dirac, ExactNeed need, Error *error);
// Collective. Brings it to the operator's present field and this mass, unless it is there already.
void elimination_update(Elimination *e, double mass);

#endif

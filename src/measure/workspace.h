// What the observables with fermions work in, beside the operator, its two vectors and the solver.
// A job and the library each keep one for all their fields. Both functions are collective.
#ifndef SCHWINGER_MEASURE_WORKSPACE_H
#define SCHWINGER_MEASURE_WORKSPACE_H

#include "lattice/fourier.h"
#include "measure/elimination.h"

typedef struct {
    Elimination elimination; // for exact values
    // For Fourier transforms. Both are NULL if no observable needs them.
    Fourier *fourier;
    Complex *scalars;
} MeasureWorkspace;

// Safe in a dry run. Release the workspace whether or not this succeeds.
bool measure_workspace_start(MeasureWorkspace *work, Dirac *dirac, ExactNeed exact,
                             bool needs_fourier, Error *error);
void measure_workspace_release(MeasureWorkspace *work);

#endif

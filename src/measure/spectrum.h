// The two edges of the spectrum that tell what a mass is in for. For m0 > -alpha_min, W^2(Q) leaves
// out (-(m0 + alpha_min), m0 + alpha_min), and every QFOM iterate exists. For m0 > -lambda_min the
// operator cannot be singular.
#ifndef SCHWINGER_MEASURE_SPECTRUM_H
#define SCHWINGER_MEASURE_SPECTRUM_H

#include "base/stop_check.h"
#include "dirac/dirac.h"

typedef struct {
    double alpha_min;  // the smallest eigenvalue of A0
    double lambda_min; // the smallest real part of an eigenvalue of D at m0 = 0
} SpectrumEdges;

// Collective. An edge that was not found, or whose search the stop check stopped, is NaN.
bool spectrum_edges(const Dirac *dirac, StopCheck stop, SpectrumEdges *edges, Error *error);
size_t spectrum_bytes(const Lattice *lattice);

#endif

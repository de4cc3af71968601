// Wilson and Polyakov loops, averaged over all their positions. Both functions are collective.
#ifndef SCHWINGER_GAUGE_LOOPS_H
#define SCHWINGER_GAUGE_LOOPS_H

#include "gauge/gauge.h"

// loops[(r - 1) * most + t - 1] is the real part of the loop of r links in x and t in y.
bool wilson_loops(const Gauge *gauge, int most, double *loops, Error *error);

// For the loops P(x) around y: sets `mean` to Re P, and correlator[r] to Re P(x) conj(P(x + r)) for
// r from 0 to `most`.
bool polyakov_loops(const Gauge *gauge, int most, double *mean, double *correlator, Error *error);

#endif

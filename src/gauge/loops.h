// Wilson and Polyakov loops, averaged over all their positions. All functions are collective.
#ifndef SCHWINGER_GAUGE_LOOPS_H
#define SCHWINGER_GAUGE_LOOPS_H

#include "gauge/gauge.h"

// `work` starts as the unit field. Each call makes the loops that it stands for one link wider in
// x.
void wilson_loops_widen(Gauge *work, const Gauge *gauge);
// Sets loops[t - 1] to the real part of the loop of that width and t links in y, for t up to
// `most`.
void wilson_loops_measure(Gauge *work, int most, double *loops);

// For the loops P(x) around y: sets `mean` to Re P, and correlator[r] to Re P(x) conj(P(x + r)) for
// r from 0 to `most`.
bool polyakov_loops(const Gauge *gauge, int most, double *mean, double *correlator, Error *error);

#endif

// Independent configurations, with no Markov chain and so no frozen topology. Each depends on beta,
// the seed and its number, and not on the ranks. Both functions are collective.
#ifndef SCHWINGER_GAUGE_EXACT_H
#define SCHWINGER_GAUGE_EXACT_H

#include "base/stop_check.h"
#include "gauge/gauge.h"
#include "lattice/fourier.h"

// For S = beta sum (1 - cos p).
// False after a failure, or without one if the stop check stops it.
bool draw_compact(Gauge *gauge, double beta, uint64_t seed, uint32_t number, StopCheck stop,
                  Error *error);

// For S = (beta / 2) sum p^2, in Landau gauge. The angles are not wrapped.
bool draw_noncompact(Gauge *gauge, Fourier *fourier, double beta, uint64_t seed, uint32_t number,
                     Error *error);

#endif

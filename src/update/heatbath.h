// The heatbath for the compact action S = beta sum (1 - cos p).
#ifndef SCHWINGER_UPDATE_HEATBATH_H
#define SCHWINGER_UPDATE_HEATBATH_H

#include "gauge/gauge.h"

// Collective. Draws every link once from its distribution given its neighbours. The result depends
// on the field, beta, the seed and the number of the sweep, and on nothing else.
void heatbath_sweep(Gauge *gauge, double beta, uint64_t seed, uint32_t sweep);

#endif

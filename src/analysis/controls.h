// Control variates: estimates X whose true value is known to be 0. Any Y - b X then estimates the
// same as Y, and the b of a linear regression takes from Y all the noise that it shares with X.
#ifndef SCHWINGER_ANALYSIS_CONTROLS_H
#define SCHWINGER_ANALYSIS_CONTROLS_H

#include "analysis/statistics.h"

// Starts as {0}, which changes nothing. Free `at` when done.
typedef struct {
    int count;
    Estimate *at; // with room for one more, whose deviations become the configurations' leverages
} Controls;

// How many controls these samples can support.
int controls_supported(Samples samples);
// Call this once they are filled in. It fails, and leaves none, if one of them is clearly not 0.
bool controls_prepare(Controls *controls);
// The estimate must come from the same configurations.
void controls_apply(const Controls *controls, Estimate *estimate);

#endif

// A number with enough of its noise to be combined with others after its fields are gone.
#ifndef SCHWINGER_ANALYSIS_NOISY_H
#define SCHWINGER_ANALYSIS_NOISY_H

#include "analysis/statistics.h"

enum { NOISE_BINS = 128 };

// The configurations are dealt out to the bins in turn, and each bin has
// the sum of their deviations. These are scaled so that their norm is the error. For two numbers
// from the same fields, their dot product is then the covariance.
typedef struct {
    double value, noise[NOISE_BINS];
} Noisy;

// The noise has the norm 1, unless there is none.
Noisy noisy_of(const Estimate *estimate);
double noisy_error(const Noisy *number);
// Turns it into a function that has this value and derivative there.
void noisy_transform(Noisy *number, double value, double derivative);
// Adds a multiple of the other's noise.
void noisy_add_noise(Noisy *number, double factor, const Noisy *other);

#endif

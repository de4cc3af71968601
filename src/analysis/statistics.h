// Means and functions of means, with errors that allow for autocorrelation.
//
// An estimate keeps its deviations: how far each configuration moves it, to first order. With them,
// estimates from the same configurations can be combined with their correlations, as in Wolff's
// Gamma method (Comput. Phys. Commun. 156, 143).
#ifndef SCHWINGER_ANALYSIS_STATISTICS_H
#define SCHWINGER_ANALYSIS_STATISTICS_H

#include "base/error.h"

#include <stddef.h>

// Measurements as [configuration][column].
typedef struct {
    const double *values;
    size_t count;
    int columns;
    const double *weights; // of the configurations, which may be negative; NULL if they count alike
} Samples;

typedef struct {
    double value;
    double *deviations; // one for each configuration, with mean 0
    size_t count;
} Estimate;

// So many estimates, each with room for so many configurations. One free() releases them all.
Estimate *estimates_create(size_t count, size_t configs, Error *error);

// The samples may lie in the estimate's own deviations.
void estimate_mean(Estimate *estimate, Samples samples, int column);
// Sets it to an exact 0 on so many configurations.
void estimate_clear(Estimate *estimate, size_t configs);
// Adds a multiple of another estimate, which may come from only the first of its configurations.
void estimate_add(Estimate *estimate, double factor, const Estimate *other);
// Turns it into the estimate of a function that has this value and derivative there.
void estimate_transform(Estimate *estimate, double value, double derivative);
void estimate_square(Estimate *estimate);
void estimate_log(Estimate *estimate);
void estimate_scale(Estimate *estimate, double factor);
// Both come from the same configurations.
void estimate_divide(Estimate *estimate, const Estimate *divisor);
// Turns an estimate from the first configurations into one from `count` of them, of which the later
// ones do not move it.
void estimate_extend(Estimate *estimate, size_t count);

typedef struct {
    double error;
    double tau, tau_error;   // the integrated autocorrelation time: 1/2 for independent samples
    bool is_chain_too_short; // so that tau could be far longer than it seems
} Uncertainty;

// The configurations of each chain must lie together and in order. Chains whose means differ then
// look like a slow mode, and raise the error as they should. NaN for a single configuration.
Uncertainty estimate_uncertainty(const Estimate *estimate);
// Scales the deviations until their error is this one, which may include a systematic part.
void estimate_set_error(Estimate *estimate, double error);
// Whether it is more than so many errors above zero. Without an error, whether it is positive.
bool is_clearly_positive(const Estimate *estimate, double errors);

#endif

// Errors of functions of means, by Wolff's Gamma method (Comput. Phys. Commun. 156, 143).
//
// An estimate keeps how much each configuration deviations it. So estimates from the same
// configurations can be combined with their correlations, and the error of any of them allows for
// autocorrelation.
#ifndef SCHWINGER_MEASURE_STATISTICS_H
#define SCHWINGER_MEASURE_STATISTICS_H

#include <stddef.h>

// Measurements as [configuration][column].
typedef struct {
    const double *values;
    size_t count;
    int columns;
} Samples;

typedef struct {
    double value;
    double *deviations; // one for each configuration, with mean 0
    size_t count;
} Estimate;

typedef double Function(const double *means, const void *context);

// The function of the columns' means. The deviations come from leaving out one configuration at a
// time. `deviations` must have room, and `work` for two rows.
void estimate_function(Estimate *estimate, Samples samples, Function *function, const void *context,
                       double *work);
void estimate_mean(Estimate *estimate, Samples samples, int column);

void estimate_square(Estimate *estimate);

typedef struct {
    double error;
    double tau, tau_error; // the integrated autocorrelation time: 1/2 for independent samples
} Uncertainty;

// NaN for a single configuration.
Uncertainty estimate_uncertainty(const Estimate *estimate);

#endif

// Errors of functions of means, by Wolff's Gamma method (Comput. Phys. Commun. 156, 143).
//
// An estimate keeps its jackknife deviations: how far each configuration moves it. With them,
// estimates from the same configurations can be combined with their correlations, and the error of
// any of them allows for autocorrelation.
#ifndef SCHWINGER_ANALYSIS_STATISTICS_H
#define SCHWINGER_ANALYSIS_STATISTICS_H

#include <stddef.h>

// Measurements as [configuration][column].
typedef struct {
    const double *values;
    size_t count;
    int columns;
    const double *weights; // of the configurations in all means, or NULL if they count alike
} Samples;

typedef struct {
    double value;
    double *deviations; // one for each configuration, with mean 0
    size_t count;
} Estimate;

typedef double Function(const double *means, const void *context);

// The function of the columns' means. `estimate` must have room for a deviation for each
// configuration, and `work` for three rows of the samples.
void estimate_function(Estimate *estimate, Samples samples, Function *function, const void *context,
                       double *work);
void estimate_mean(Estimate *estimate, Samples samples, int column);
void estimate_square(Estimate *estimate);
void estimate_log(Estimate *estimate);
void estimate_scale(Estimate *estimate, double factor);
// Turns an estimate from the first configurations into one from `count` of them, of which the later
// ones do not move it. It can then be combined with estimates from all of them.
void estimate_extend(Estimate *estimate, size_t count);

typedef struct {
    double error;
    double tau, tau_error; // the integrated autocorrelation time: 1/2 for independent samples
} Uncertainty;

// NaN for a single configuration.
Uncertainty estimate_uncertainty(const Estimate *estimate);

#endif

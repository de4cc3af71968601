#include "measure/statistics.h"

#include <math.h>

// How much slower than the integrated time the slowest mode is taken to be.
#define SLOWEST_MODE 1.5

static double sample_at(Samples samples, size_t i, int column) {
    return samples.values[i * (size_t)samples.columns + (size_t)column];
}

static double column_mean(Samples samples, int column) {
    double sum = 0;
    for (size_t i = 0; i < samples.count; i++)
        sum += sample_at(samples, i, column);
    return sum / (double)samples.count;
}

void estimate_mean(Estimate *estimate, Samples samples, int column) {
    estimate->value = column_mean(samples, column);
    estimate->count = samples.count;
    for (size_t i = 0; i < samples.count; i++)
        estimate->deviations[i] = sample_at(samples, i, column) - estimate->value;
}

void estimate_function(Estimate *estimate, Samples samples, Function *function, const void *context,
                       double *work) {
    const double others = (double)samples.count - 1;
    double *means = work;
    double *without = work + samples.columns;
    for (int column = 0; column < samples.columns; column++)
        means[column] = column_mean(samples, column);
    estimate->value = function(means, context);
    for (size_t i = 0; i < samples.count; i++) {
        for (int column = 0; column < samples.columns; column++)
            without[column] =
                means[column] + (means[column] - sample_at(samples, i, column)) / others;
        estimate->deviations[i] = others * (estimate->value - function(without, context));
    }
    const double value = estimate->value;
    estimate_mean(estimate, (Samples){estimate->deviations, samples.count, 1}, 0);
    estimate->value = value;
}

void estimate_square(Estimate *estimate) {
    for (size_t i = 0; i < estimate->count; i++)
        estimate->deviations[i] *= 2 * estimate->value;
    estimate->value *= estimate->value;
}

static double autocovariance(const Estimate *estimate, size_t lag) {
    double sum = 0;
    for (size_t i = 0; i + lag < estimate->count; i++)
        sum += estimate->deviations[i] * estimate->deviations[i + lag];
    return sum / (double)(estimate->count - lag);
}

// The sum over lags ends where its noise would grow faster than its missing tail shrinks.
Uncertainty estimate_uncertainty(const Estimate *estimate) {
    const double n = (double)estimate->count;
    const double variance = n > 1 ? autocovariance(estimate, 0) : NAN;
    if (!(variance > 0))
        return (Uncertainty){variance, NAN, NAN};
    double tau = 0.5;
    size_t lags = 0;
    while (2 * lags + 2 < estimate->count) {
        tau += autocovariance(estimate, ++lags) / variance;
        const double decay = tau > 0.5 ? SLOWEST_MODE / log((2 * tau + 1) / (2 * tau - 1)) : 0;
        if (decay == 0 || exp(-(double)lags / decay) < decay / sqrt((double)lags * n))
            break;
    }
    // Subtracting the sample's own mean makes every term too small. A heatbath's true time is never
    // below 1/2.
    tau = fmax(0.5, tau * (1 + 2 * (double)lags / n));
    return (Uncertainty){sqrt(2 * tau * variance / (n - 1)), tau,
                         tau * sqrt((4 * (double)lags + 2) / n)};
}

#include "analysis/statistics.h"

#include <math.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

// The slowest mode of the chain is taken to decay this many times more slowly than the average.
#define SLOWEST_MODE 1.5

// With more configurations than this, one of them moves the means so little that a function is
// linear in it, and need not be evaluated again for each.
enum { MOST_FOR_JACKKNIFE = 20000 };

// A sum over more lags than this is taken over bins of configurations, which keeps its cost linear.
enum { MOST_LAGS = 400, BIN = 16 };

static const double *row_of(Samples samples, size_t config) {
    return samples.values + config * (size_t)samples.columns;
}

static double weight_of(Samples samples, size_t config) {
    return samples.weights ? samples.weights[config] : 1;
}

static double total_weight(Samples samples) {
    double total = 0;
    for (size_t i = 0; i < samples.count; i++)
        total += weight_of(samples, i);
    return total;
}

// Leaving out a configuration moves a mean away from it by this / (count - 1) of their distance.
static double influence(Samples samples, double total, size_t config) {
    const double weight = weight_of(samples, config);
    return samples.weights ? weight * ((double)samples.count - 1) / (total - weight) : 1;
}

static void centre_deviations(Estimate *estimate) {
    double sum = 0;
    for (size_t i = 0; i < estimate->count; i++)
        sum += estimate->deviations[i];
    for (size_t i = 0; i < estimate->count; i++)
        estimate->deviations[i] -= sum / (double)estimate->count;
}

void estimate_mean(Estimate *estimate, Samples samples, int column) {
    const double total = total_weight(samples);
    double sum = 0;
    for (size_t i = 0; i < samples.count; i++)
        sum += weight_of(samples, i) * row_of(samples, i)[column];
    estimate->value = sum / total;
    estimate->count = samples.count;
    for (size_t i = 0; i < samples.count; i++)
        estimate->deviations[i] =
            influence(samples, total, i) * (row_of(samples, i)[column] - estimate->value);
    if (samples.weights)
        centre_deviations(estimate);
}

typedef struct {
    Samples samples;
    Function *function;
    const void *context;
    double *means, *moved;
    double total_weight;
} Evaluation;

static void jackknife(const Evaluation *e, Estimate *estimate) {
    const double others = (double)e->samples.count - 1;
    for (size_t i = 0; i < e->samples.count; i++) {
        const double factor = influence(e->samples, e->total_weight, i);
        for (int c = 0; c < e->samples.columns; c++)
            e->moved[c] = e->means[c] + factor * (e->means[c] - row_of(e->samples, i)[c]) / others;
        estimate->deviations[i] = others * (estimate->value - e->function(e->moved, e->context));
    }
}

// Each derivative is a difference quotient over the standard error of its mean.
static void linearise(const Evaluation *e, Estimate *estimate, double *gradient) {
    const Samples samples = e->samples;
    memset(gradient, 0, (size_t)samples.columns * sizeof *gradient);
    for (size_t i = 0; i < samples.count; i++) {
        const double factor = influence(samples, e->total_weight, i);
        for (int c = 0; c < samples.columns; c++)
            gradient[c] += pow(factor * (row_of(samples, i)[c] - e->means[c]), 2);
    }
    memcpy(e->moved, e->means, (size_t)samples.columns * sizeof *e->moved);
    for (int c = 0; c < samples.columns; c++) {
        const double step = sqrt(gradient[c]) / (double)samples.count;
        e->moved[c] = e->means[c] + step / 2;
        const double above = e->function(e->moved, e->context);
        e->moved[c] = e->means[c] - step / 2;
        gradient[c] = step > 0 ? (above - e->function(e->moved, e->context)) / step : 0;
        e->moved[c] = e->means[c];
    }
    for (size_t i = 0; i < samples.count; i++) {
        estimate->deviations[i] = 0;
        for (int c = 0; c < samples.columns; c++)
            estimate->deviations[i] += gradient[c] * (row_of(samples, i)[c] - e->means[c]);
        estimate->deviations[i] *= influence(samples, e->total_weight, i);
    }
}

void estimate_function(Estimate *estimate, Samples samples, Function *function, const void *context,
                       double *work) {
    const Evaluation e = {
        samples, function, context, work, work + samples.columns, total_weight(samples)};
    memset(e.means, 0, (size_t)samples.columns * sizeof *e.means);
    for (size_t i = 0; i < samples.count; i++)
        for (int c = 0; c < samples.columns; c++)
            e.means[c] += weight_of(samples, i) * row_of(samples, i)[c];
    for (int c = 0; c < samples.columns; c++)
        e.means[c] /= e.total_weight;

    estimate->value = function(e.means, context);
    estimate->count = samples.count;
    if (samples.count <= MOST_FOR_JACKKNIFE)
        jackknife(&e, estimate);
    else
        linearise(&e, estimate, e.moved + samples.columns);
    centre_deviations(estimate);
}

// Turns it into the estimate of a function that has this value and derivative there.
static void transform(Estimate *estimate, double value, double derivative) {
    for (size_t i = 0; i < estimate->count; i++)
        estimate->deviations[i] *= derivative;
    estimate->value = value;
}

void estimate_square(Estimate *estimate) {
    transform(estimate, estimate->value * estimate->value, 2 * estimate->value);
}

void estimate_log(Estimate *estimate) {
    transform(estimate, log(estimate->value), 1 / estimate->value);
}

void estimate_scale(Estimate *estimate, double factor) {
    transform(estimate, factor * estimate->value, factor);
}

void estimate_extend(Estimate *estimate, size_t count) {
    const double scale = (double)count / (double)estimate->count;
    for (size_t i = 0; i < count; i++)
        estimate->deviations[i] = i < estimate->count ? scale * estimate->deviations[i] : 0;
    estimate->count = count;
}

static double autocovariance(const Estimate *estimate, size_t lag) {
    double sum = 0;
    for (size_t i = 0; i + lag < estimate->count; i++)
        sum += estimate->deviations[i] * estimate->deviations[i + lag];
    return sum / (double)(estimate->count - lag);
}

// False if there is no memory for the bins.
static bool uncertainty_from_bins(const Estimate *estimate, double variance, Uncertainty *u) {
    Estimate binned = {.count = estimate->count / BIN};
    binned.deviations = calloc(binned.count, sizeof(double));
    if (!binned.deviations)
        return false;
    for (size_t i = 0; i < binned.count * BIN; i++)
        binned.deviations[i / BIN] += estimate->deviations[i] / BIN;
    const Uncertainty of_bins = estimate_uncertainty(&binned);
    const double tau = pow(of_bins.error, 2) * (double)estimate->count / (2 * variance);
    *u = (Uncertainty){of_bins.error, tau, tau * of_bins.tau_error / of_bins.tau};
    free(binned.deviations);
    return true;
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
        Uncertainty binned;
        if (lags == MOST_LAGS && uncertainty_from_bins(estimate, variance, &binned))
            return binned;
        tau += autocovariance(estimate, ++lags) / variance;
        const double decay = tau > 0.5 ? SLOWEST_MODE / log((2 * tau + 1) / (2 * tau - 1)) : 0;
        if (decay == 0 || exp(-(double)lags / decay) < decay / sqrt((double)lags * n))
            break;
    }
    // Subtracting the sample's own mean makes every term too small, which the factor corrects. A
    // heatbath's true time is never below 1/2.
    tau = fmax(0.5, tau * (1 + 2 * (double)lags / n));
    return (Uncertainty){sqrt(2 * tau * variance / (n - 1)), tau,
                         tau * sqrt((4 * (double)lags + 2) / n)};
}

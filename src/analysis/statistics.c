#include "analysis/statistics.h"

#include "base/memory.h"

#include <math.h>
#include <string.h>

Estimate *estimates_create(size_t count, size_t configs, Error *error) {
    Estimate *all = allocate(count, sizeof *all + configs * sizeof(double), error);
    for (size_t i = 0; all && i < count; i++)
        all[i] = (Estimate){NAN, (double *)(all + count) + i * configs, 0};
    return all;
}

static double weight_of(Samples samples, size_t config) {
    return samples.weights ? samples.weights[config] : 1;
}

// Sums are taken from the first value, so that a constant has no deviations from rounding.
void estimate_mean(Estimate *estimate, Samples samples, int column) {
    const double first = samples.values[column];
    double total = 0;
    double sum = 0;
    for (size_t i = 0; i < samples.count; i++) {
        estimate->deviations[i] = samples.values[i * (size_t)samples.columns + column] - first;
        total += weight_of(samples, i);
        sum += weight_of(samples, i) * estimate->deviations[i];
    }
    const double shift = sum / total;
    const double scale = (double)samples.count / total;
    for (size_t i = 0; i < samples.count; i++)
        estimate->deviations[i] = scale * weight_of(samples, i) * (estimate->deviations[i] - shift);
    estimate->value = first + shift;
    estimate->count = samples.count;
}

void estimate_clear(Estimate *estimate, size_t configs) {
    *estimate = (Estimate){0, memset(estimate->deviations, 0, configs * sizeof(double)), configs};
}

void estimate_add(Estimate *estimate, double factor, const Estimate *other) {
    const double scale = factor * (double)estimate->count / (double)other->count;
    estimate->value += factor * other->value;
    for (size_t i = 0; i < other->count; i++)
        estimate->deviations[i] += scale * other->deviations[i];
}

void estimate_transform(Estimate *estimate, double value, double derivative) {
    for (size_t i = 0; i < estimate->count; i++)
        estimate->deviations[i] *= derivative;
    estimate->value = value;
}

void estimate_square(Estimate *estimate) {
    estimate_transform(estimate, estimate->value * estimate->value, 2 * estimate->value);
}

void estimate_log(Estimate *estimate) {
    estimate_transform(estimate, log(estimate->value), 1 / estimate->value);
}

void estimate_scale(Estimate *estimate, double factor) {
    estimate_transform(estimate, factor * estimate->value, factor);
}

void estimate_divide(Estimate *estimate, const Estimate *divisor) {
    const double ratio = estimate->value / divisor->value;
    estimate_add(estimate, -ratio, divisor);
    estimate_transform(estimate, ratio, 1 / divisor->value);
}

void estimate_extend(Estimate *estimate, size_t count) {
    const double scale = (double)count / (double)estimate->count;
    for (size_t i = 0; i < count; i++)
        estimate->deviations[i] = i < estimate->count ? scale * estimate->deviations[i] : 0;
    estimate->count = count;
}

void estimate_set_error(Estimate *estimate, double error) {
    const double present = estimate_uncertainty(estimate).error;
    if (present > 0 && isfinite(error))
        estimate_transform(estimate, estimate->value, error / present);
}

bool is_clearly_positive(const Estimate *estimate, double errors) {
    return estimate->value > 0 &&
           !(estimate->value <= errors * estimate_uncertainty(estimate).error);
}

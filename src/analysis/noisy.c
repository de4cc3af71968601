#include "analysis/noisy.h"

#include "analysis/covariance.h"

#include <math.h>

Noisy noisy_of(const Estimate *estimate) {
    Noisy number = {estimate->value, {0}};
    for (size_t i = 0; i < estimate->count; i++)
        number.noise[i % NOISE_BINS] += estimate->deviations[i];
    const double norm = noisy_error(&number);
    noisy_transform(&number, number.value, norm > 0 ? 1 / norm : 0);
    return number;
}

double noisy_error(const Noisy *number) {
    return sqrt(dot(NOISE_BINS, number->noise, number->noise));
}

void noisy_transform(Noisy *number, double value, double derivative) {
    number->value = value;
    for (int b = 0; b < NOISE_BINS; b++)
        number->noise[b] *= derivative;
}

void noisy_add_noise(Noisy *number, double factor, const Noisy *other) {
    for (int b = 0; b < NOISE_BINS; b++)
        number->noise[b] += factor * other->noise[b];
}

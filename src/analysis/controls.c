#include "analysis/controls.h"

#include "analysis/covariance.h"

#include <math.h>

enum { CONFIGS_PER_CONTROL = 10 };
#define CLEARLY_NOT_ZERO 6

int controls_supported(Samples samples) {
    double sum = 0;
    double squares = 0;
    for (size_t i = 0; i < samples.count; i++) {
        const double weight = samples.weights ? samples.weights[i] : 1;
        sum += weight;
        squares += weight * weight;
    }
    return (int)fmax(sum * sum / squares / CONFIGS_PER_CONTROL, 0);
}

// The deviations of the first `count` controls are orthonormal.
static void regress(const Controls *controls, int count, Estimate *y) {
    for (const Estimate *x = controls->at; x < controls->at + count; x++)
        estimate_add(y, -dot(y->count, y->deviations, x->deviations), x);
}

bool controls_prepare(Controls *controls) {
    const int count = controls->count;
    controls->count = 0;
    for (const Estimate *x = controls->at; x < controls->at + count; x++)
        if (fabs(x->value) > CLEARLY_NOT_ZERO * estimate_uncertainty(x).error)
            return false;
    Estimate *leverages = &controls->at[count];
    estimate_clear(leverages, controls->at->count);
    for (int k = 0; k < count; k++) {
        Estimate *x = &controls->at[k];
        regress(controls, k, x);
        const double norm = sqrt(dot(x->count, x->deviations, x->deviations));
        if (!(norm > 0))
            return true;
        estimate_scale(x, 1 / norm);
        for (size_t i = 0; i < x->count; i++)
            leverages->deviations[i] += pow(x->deviations[i], 2);
    }
    controls->count = count;
    return true;
}

// A configuration pulls the regression towards itself, by its leverage h. Its deviation over 1 - h
// is the one from a regression on the others, so the error includes the noise of b.
void controls_apply(const Controls *controls, Estimate *estimate) {
    if (controls->count == 0)
        return;
    regress(controls, controls->count, estimate);
    const double *leverages = controls->at[controls->count].deviations;
    const double value = estimate->value;
    for (size_t i = 0; i < estimate->count; i++)
        estimate->deviations[i] /= 1 - leverages[i];
    estimate_mean(estimate, (Samples){estimate->deviations, estimate->count, 1, NULL}, 0);
    estimate->value = value;
}

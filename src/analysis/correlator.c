#include "analysis/correlator.h"

#include <math.h>

#define SMALLEST_MASS 1e-6
#define LARGEST_MASS 100

void correlator_add(Correlator *c, double factor, Samples samples, int parity, Estimate *work) {
    for (int t = 0; t <= c->ny / 2; t++) {
        const int mirror = (c->ny - t) % c->ny;
        for (size_t i = 0; i < samples.count; i++) {
            const double *row = samples.values + i * (size_t)c->ny;
            work->deviations[i] = (row[t] + parity * row[mirror]) / 2;
        }
        estimate_mean(work, (Samples){work->deviations, samples.count, 1, samples.weights}, 0);
        estimate_add(&c->at[t], factor, work);
    }
}

void correlator_clear(Correlator *c, size_t configs) {
    c->is_difference = false;
    for (int t = 0; t <= c->ny / 2; t++)
        estimate_clear(&c->at[t], configs);
}

void correlator_take_differences(Correlator *c) {
    c->is_difference = true;
    for (int t = 0; t < c->ny / 2; t++)
        estimate_add(&c->at[t], -1, &c->at[t + 1]);
}

// This form cannot overflow on a long lattice.
double log_state(const Correlator *c, double mass, int t) {
    const double z = mass * ((c->ny - c->is_difference) / 2.0 - t);
    return z + (c->is_difference ? log(-expm1(-2 * z) / 2) : log1p(expm1(-2 * z) / 2));
}

static double fall(const Correlator *c, double mass, int t) {
    return log_state(c, mass, t) - log_state(c, mass, t + 1);
}

static double fall_by_mass(const Correlator *c, double mass, int t) {
    const double step = 1e-4 * mass;
    return (fall(c, mass + step, t) - fall(c, mass - step, t)) / (2 * step);
}

// The fall grows with the mass, so bisection finds it.
static double mass_of_fall(const Correlator *c, double wanted, int t) {
    double low = SMALLEST_MASS;
    double high = LARGEST_MASS;
    if (!(wanted > fall(c, low, t) && wanted < fall(c, high, t)))
        return NAN;
    while (high - low > 1e-14 * high) {
        const double middle = (low + high) / 2;
        *(fall(c, middle, t) < wanted ? &low : &high) = middle;
    }
    return low;
}

void effective_mass(const Correlator *c, int t, Estimate *mass) {
    const Estimate *here = &c->at[t];
    const Estimate *next = here + 1;
    estimate_clear(mass, here->count);
    estimate_add(mass, 1 / here->value, here);
    estimate_add(mass, -1 / next->value, next);
    const double value = mass_of_fall(c, log(here->value) - log(next->value), t);
    estimate_transform(mass, value, 1 / fall_by_mass(c, value, t));
}

void effective_pcac_mass(const Correlator *pion, const Correlator *axial, int t, Estimate *mass) {
    const Estimate *below = &pion->at[t];
    // The axial correlator is odd about the middle.
    const bool is_middle = t == pion->ny / 2;
    estimate_clear(mass, below->count);
    estimate_add(mass, is_middle ? 0.5 : 0.25, &axial->at[t - 1]);
    if (!is_middle)
        estimate_add(mass, -0.25, &axial->at[t + 1]);
    estimate_divide(mass, below);
}

// The excited state's share of the correlator, relative to that at the first time.
double excited_in_pcac_mass(const void *ground_state, int place, double gap) {
    const GroundState *g = ground_state;
    const Correlator *c = g->correlator;
    const int t = g->first + place;
    return exp(log_state(c, g->mass + gap, t) - log_state(c, g->mass + gap, g->first) -
               log_state(c, g->mass, t) + log_state(c, g->mass, g->first));
}

double excited_in_effective_mass(const void *ground_state, int place, double gap) {
    const GroundState *g = ground_state;
    return (excited_in_pcac_mass(g, place, gap) - excited_in_pcac_mass(g, place + 1, gap)) /
           fall_by_mass(g->correlator, g->mass, g->first + place);
}

// Mean correlators, folded about the middle of the lattice, and their effective masses.
#ifndef SCHWINGER_ANALYSIS_CORRELATOR_H
#define SCHWINGER_ANALYSIS_CORRELATOR_H

#include "analysis/statistics.h"

typedef struct {
    int ny;
    // It holds C(t) - C(t + 1) in place of C(t), which removes a constant from C.
    bool is_difference;
    Estimate *at; // for t from 0 to ny / 2
} Correlator;

// Adds factor * (C(t) + parity * C(ny - t)) / 2 to each time. `work` is one more estimate.
void correlator_add(Correlator *c, double factor, Samples samples, int parity, Estimate *work);
void correlator_clear(Correlator *c, size_t configs);
void correlator_take_differences(Correlator *c);

static inline int correlator_last_time(const Correlator *c) {
    return c->ny / 2 - c->is_difference;
}

// The logarithm of what a state of this mass adds at the time t, up to a constant. It is
// log cosh(m (ny / 2 - t)), or log sinh(m (ny / 2 - t - 1 / 2)) in a difference.
double log_state(const Correlator *c, double mass, int t);

// The mass of the one state that falls from t to t + 1 as the correlator does. NaN if there is
// none.
void effective_mass(const Correlator *c, int t, Estimate *mass);

// -(C_A(t + 1) - C_A(t - 1)) / (4 C(t)), for t from 1 to ny / 2.
void effective_pcac_mass(const Correlator *pion, const Correlator *axial, int t, Estimate *mass);

// The context of an Approach whose first place is the time `first`.
typedef struct {
    const Correlator *correlator;
    double mass; // of the ground state, roughly
    int first;
} GroundState;

// What a small admixture of an excited state adds to each kind of effective mass.
double excited_in_pcac_mass(const void *ground_state, int place, double gap);
double excited_in_effective_mass(const void *ground_state, int place, double gap);

#endif

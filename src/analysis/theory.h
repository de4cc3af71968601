// Exact expectation values of the pure gauge theory on a torus.
#ifndef SCHWINGER_ANALYSIS_THEORY_H
#define SCHWINGER_ANALYSIS_THEORY_H

#include "base/error.h"

#include <stdint.h>

typedef struct {
    bool is_compact;
    double beta, volume;
} Theory;

// The mean Wilson loop around so many plaquettes. With an area of 1 it is the mean plaquette.
double theory_loop(Theory theory, double area);

// For the compact action: the probabilities of the charges 0 ... *count - 1, for free(). Those of
// the negative charges are the same, and all further ones are below 1e-13.
double *theory_charges(Theory theory, int64_t *count, Error *error);

// For the compact action at a vacuum angle, with the weight exp(i theta Q).
typedef struct {
    double log_phase; // log Z(theta) / Z(0)
    double charge;    // the mean of Q, over i
    double charge_squared;
} ThetaVacuum;

ThetaVacuum theory_at_angle(Theory theory, double theta);
// The mean cosine of a loop's angle there.
double theory_loop_at_angle(Theory theory, double theta, double area);

// For the compact action: the g at which the continuum has the same topological susceptibility,
// chi = g^2 / (4 pi^2). It tends to 1 / sqrt(beta).
double theory_coupling(double beta);

// With one massless flavour in the continuum: the condensate on a torus with these sides, in units
// of 1 / g, divided by that in infinite volume. It is exp(-sum of K_0(g r / sqrt(pi))), where r is
// the distance to each periodic image of a point.
double theory_torus_factor(double width, double height);

#endif

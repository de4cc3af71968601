// Landau gauge: a local maximum of the sum of cos theta, where the divergence of sin theta is zero.
// A compact field has many such maxima. This finds the same one on any ranks.
#ifndef SCHWINGER_GAUGE_LANDAU_H
#define SCHWINGER_GAUGE_LANDAU_H

#include "base/stop_check.h"
#include "gauge/gauge.h"
#include "lattice/fourier.h"

// How far the ascent has come, so that a stopped one can carry on from the same original field.
typedef struct {
    double *phases; // the g of theta_mu(n) += g(n) - g(n + mu), as [y][x]; set unless `steps` is 0
    int64_t steps;
    StopCheck stop;
    bool was_stopped;
} LandauAscent;

// Collective. True if the field is in Landau gauge afterwards: false after a failure, a stop, a dry
// run, or if the ascent does not converge. `ascent` may be NULL.
bool landau_fix(Gauge *gauge, Fourier *fourier, LandauAscent *ascent, Error *error);

#endif

// Landau gauge: a local maximum of the sum of cos theta, where the divergence of sin theta is zero.
// A compact field has many such maxima. This finds the same one on any ranks.
#ifndef SCHWINGER_GAUGE_LANDAU_H
#define SCHWINGER_GAUGE_LANDAU_H

#include "base/stop_check.h"
#include "gauge/gauge.h"
#include "lattice/fourier.h"

// Collective. Sets `phases`, unless NULL, to the g of theta_mu(n) += g(n) - g(n + mu), as [y][x].
// False after a failure. Also false, with no error set, if the stop check stops it or if the ascent
// does not converge.
bool landau_fix(Gauge *gauge, Fourier *fourier, double *phases, StopCheck stop, Error *error);

#endif

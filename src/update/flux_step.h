// The heatbath changes one link at a time. At large beta it therefore cannot change the topological
// charge, and it turns the Polyakov loops only slowly. A flux step draws both afresh.
//
// Let F be the field whose every plaquette is 2 pi / V:
//
//   F_y(x, y) = 2 pi x / V,   F_x(nx - 1, y) = -2 pi y / ny,   and all other F_x zero.
//
// Its multiples form a cyclic group of order V. So it is exact to add k F, with k drawn from the
// weight of the resulting field, exp(beta Re(z exp(2 pi i k / V))), where z = sum exp(i p). The
// action does not depend on the phases of the two Polyakov loops, so they get uniform shifts.
#ifndef SCHWINGER_UPDATE_FLUX_STEP_H
#define SCHWINGER_UPDATE_FLUX_STEP_H

#include "gauge/gauge.h"

// Collective. The result depends on the field, beta, the seed and the step's number, and on nothing
// else. The angles are left unwrapped, which costs nothing if a sweep follows and replaces them.
void flux_step(Gauge *gauge, double beta, uint64_t seed, uint32_t number);

#endif

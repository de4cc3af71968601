// Molecular dynamics for H = p^2 / 2 + S, on nested time scales after Sexton and Weingarten. A step
// alternates kicks, which change the momenta by its own scale's forces, with drifts. A drift on one
// scale is a whole integration on the next; on the last, it moves the angles. All is collective.
#ifndef SCHWINGER_HMC_INTEGRATOR_H
#define SCHWINGER_HMC_INTEGRATOR_H

#include "hmc/stop_poll.h"
#include "hmc/term.h"

// One step of length h is: kick(outer h), drift(h / 2), kick((1 - 2 outer) h), drift(h / 2),
// kick(outer h).
typedef struct {
    const char *name;
    int order;
    double outer;
    // The middle kick takes its force at theta - displacement h^2 dS / d theta. That stands in for
    // the gradient of the force (Yin and Mawhinney, arXiv:1111.5059).
    double displacement;
} Scheme;

// NULL past the last.
const Scheme *scheme_at(int place);
const char *scheme_name(int place);

typedef struct {
    const Scheme *scheme;
    double length;
    // On the first scale, the steps in a trajectory. On the others, the steps in each drift of the
    // scale before; with 0, the scale's terms share the steps of that one.
    int steps[SCALE_COUNT];
} Integration;

typedef struct {
    double *momenta; // this rank's part of an array [mu][y][x]
    double *derivative;
    Gauge *undisplaced;
    // The root mean square per link of each scale's force, at the end of the last integration.
    double forces[SCALE_COUNT];
} Integrator;

// Safe in a dry run.
bool integrator_start(Integrator *integrator, void *owner, const Lattice *lattice, Error *error);

// They are the same on any ranks.
void integrator_draw_momenta(Integrator *integrator, RandomStream stream);
double integrator_kinetic_energy(const Integrator *integrator);

// Moves the field and the momenta. False if a term fails or at a stop, which leaves both somewhere
// on the way.
bool integrate(Integrator *integrator, const Integration *how, Terms terms, MovingField *field,
               StopPoll *stop);

#endif

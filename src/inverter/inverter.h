// Solves Q x = b or D x = b on a lattice by any of the methods that a user can name. This is where
// solvers meet the Wilson operator. All functions but inverter_bytes are collective.
#ifndef SCHWINGER_INVERTER_INVERTER_H
#define SCHWINGER_INVERTER_INVERTER_H

#include "dirac/wilson.h"
#include "solvers/solver.h"

typedef struct {
    const char *method;
    Form form;
    int restart;
    bool even_odd, mixed, two_level;
    const char *smoother; // of the method multigrid
    int presmooth, postsmooth;
} InverterOptions;

typedef struct Inverter Inverter;

Inverter *inverter_create(Wilson *wilson, const InverterOptions *options, Error *error);
void inverter_destroy(Inverter *inverter);

// The workspace on one rank. `lattice` may be an outline.
size_t inverter_bytes(const Lattice *lattice, const InverterOptions *options);

// Call when the operator's links have changed, with the number of solves expected on them.
void inverter_new_field(Inverter *inverter, int64_t solves);

// At the operator's present mass. `request` must not have a reference norm.
bool inverter_solve(Inverter *inverter, Vector x, Vector b, const SolveRequest *request,
                    SolveResult *result, Error *error);

// What the last solve chose to do, for a log; empty if there was no choice.
const char *inverter_choice(const Inverter *inverter);

#endif

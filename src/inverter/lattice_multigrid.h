// GCR on D or its Schur complement, preconditioned by a multigrid K-cycle in single precision.
#ifndef SCHWINGER_INVERTER_LATTICE_MULTIGRID_H
#define SCHWINGER_INVERTER_LATTICE_MULTIGRID_H

#include "inverter/hierarchy.h"
#include "inverter/options.h"
#include "inverter/system.h"

typedef struct {
    Hierarchy hierarchy;
    Multigrid *cycle;
    Solver *solver;
    bool is_set_up; // clear it when the links change
} LatticeMultigrid;

// Collective. The system must iterate on the form D.
LatticeMultigrid *lattice_multigrid_create(const System *system, const InverterOptions *options,
                                           Error *error);

// Its context is a LatticeMultigrid, which it sets up first if need be. If the request's stop check
// ends the set-up, the solve is STOP_INTERRUPTED and has taken no step.
Iteration iterate_by_multigrid;

#endif

// A multigrid K-cycle in single precision for D or its Schur complement, and GCR around it.
#ifndef SCHWINGER_INVERTER_LATTICE_MULTIGRID_H
#define SCHWINGER_INVERTER_LATTICE_MULTIGRID_H

#include "inverter/hierarchy.h"
#include "inverter/options.h"
#include "inverter/system.h"

typedef struct {
    Hierarchy hierarchy;
    Multigrid *cycle;
    Solver *solver; // GCR, or NULL
    bool is_set_up; // for the links of this version:
    int64_t links_version;
} LatticeMultigrid;

// All of these are collective. The system must iterate on the form D. The second leaves out GCR.
LatticeMultigrid *lattice_multigrid_create(const System *system, const InverterOptions *options,
                                           Error *error);
LatticeMultigrid *lattice_multigrid_create_cycle(const System *system,
                                                 const InverterOptions *options, Error *error);

// Makes the cycle ready for a solve at the present mass, with a set-up if the field is new. False
// if the stop check has ended that.
bool lattice_multigrid_prepare(LatticeMultigrid *multigrid, StopCheck stop);

// Its context is a LatticeMultigrid, which it sets up first if need be. If the request's stop check
// ends the set-up, the solve is STOP_INTERRUPTED and has taken no step.
Iteration iterate_by_multigrid;

#endif

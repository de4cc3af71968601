// A multigrid K-cycle in single precision for D or its Schur complement, and GCR around it.
//
// An aggregate has about 8 x 8 sites on the lattice, and 4 x 4 on coarser levels. It is split by
// spin, and lies within one rank. The test vectors come from Rayleigh quotient iteration with the
// hopping term, which has no mass. Coarsening ends when 16 sites are left, or when some rank has
// fewer than 3 in a direction.
//
// The options choose the smoother on the lattice. Coarser levels take 2 sweeps of red-black
// Gauss-Seidel after the correction. On each of them GCR reduces the residual to 0.3, and on the
// last to 0.1.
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

// The levels of adaptive aggregation multigrid for D. One set-up serves every mass on a field,
// because the mass only shifts each level's operator. All functions are collective.
#ifndef SCHWINGER_INVERTER_HIERARCHY_H
#define SCHWINGER_INVERTER_HIERARCHY_H

#include "dirac/aggregates.h"
#include "inverter/options.h"
#include "solvers/multigrid.h"

// Starts as {0}, or with its coarsening, and must not move.
typedef struct {
    Coarsening coarsening;
    const Dirac *dirac;
    int count; // of levels, the lattice included
    Level levels[MAX_LEVELS];
    // Entry i of these leads down from level i to level i + 1.
    Coarse coarse[MAX_LEVELS];
    Aggregates aggregates[MAX_LEVELS];
} Hierarchy;

// Chooses the levels and allocates them, with all that a set-up needs. `finest` is D or its Schur
// complement. Safe in a dry run.
bool hierarchy_start(Hierarchy *hierarchy, void *owner, const Dirac *dirac, Operator *finest,
                     Error *error);

// Adapts the levels to the operator's present links. False if the stop check made it give up; the
// levels are then of no use until a set-up has finished.
bool hierarchy_set_up(Hierarchy *hierarchy, StopCheck stop);

#endif

// The levels of adaptive aggregation multigrid for D. One set-up serves every mass on a field,
// because the mass only shifts each level's operator.
#ifndef SCHWINGER_INVERTER_HIERARCHY_H
#define SCHWINGER_INVERTER_HIERARCHY_H

#include "dirac/aggregates.h"
#include "dirac/wilson.h"
#include "solvers/multigrid.h"

// Starts as {0}, and must not move.
typedef struct {
    Wilson *wilson;
    int count; // of levels, the lattice included
    Level levels[MAX_LEVELS];
    Coarse coarse[MAX_LEVELS]; // [i] and aggregates[i] lead down from level i
    Aggregates aggregates[MAX_LEVELS];
} Hierarchy;

// Chooses the levels. `finest` is D or its Schur complement, or an outline. Not collective.
void hierarchy_outline(Hierarchy *hierarchy, const Lattice *lattice, Operator *finest);
size_t hierarchy_bytes(const Hierarchy *hierarchy);

// The rest is collective. Release it whether or not this succeeds.
bool hierarchy_allocate(Hierarchy *hierarchy, Wilson *wilson, Error *error);
void hierarchy_release(Hierarchy *hierarchy);

// Adapts the levels to the operator's present links.
bool hierarchy_set_up(Hierarchy *hierarchy, Error *error);

#endif

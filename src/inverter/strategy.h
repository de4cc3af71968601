// One way for an Inverter to work.
#ifndef SCHWINGER_INVERTER_STRATEGY_H
#define SCHWINGER_INVERTER_STRATEGY_H

#include "inverter/inverter.h"

typedef struct {
    size_t state_size;
    // The state arrives zeroed, and is released whether or not this succeeds.
    bool (*start)(void *state, Wilson *wilson, const InverterOptions *options, Error *error);
    void (*release)(void *state);
    size_t (*bytes)(const Lattice *lattice, const InverterOptions *options);
    bool (*solve)(void *state, Vector x, Vector b, const SolveRequest *request, SolveResult *result,
                  Error *error);
    // These two may be NULL.
    void (*new_field)(void *state, int64_t solves);
    const char *(*choice)(const void *state);
} Strategy;

extern const Strategy krylov_strategy, multigrid_strategy, automatic_strategy;

#endif

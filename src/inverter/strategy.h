// The implementations behind an Inverter: three for a Dirac operator, and one for a matrix.
#ifndef SCHWINGER_INVERTER_STRATEGY_H
#define SCHWINGER_INVERTER_STRATEGY_H

#include "inverter/options.h"

typedef struct {
    size_t state_size;
    // The state arrives as a zeroed owner (base/owner.h).
    bool (*start)(void *state, InverterTarget target, const InverterOptions *options, Error *error);
    bool (*allocate_fallbacks)(void *state, Error *error);
    bool (*solve)(void *state, Form form, Vector x, Vector b, const SolveRequest *request,
                  SolveResult *result, Error *error);
    // These two may be NULL. The first is called before the first solve on each field.
    void (*new_field)(void *state);
    const char *(*choice)(const void *state);
} Strategy;

extern const Strategy krylov_strategy, automatic_strategy, overlap_strategy, matrix_strategy;

bool method_suits_matrix(const char *method, InverterTarget target, Error *error);

#endif

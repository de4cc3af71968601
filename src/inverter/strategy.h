// The implementations behind an Inverter: one for a matrix, and the rest for a Dirac operator.
#ifndef SCHWINGER_INVERTER_STRATEGY_H
#define SCHWINGER_INVERTER_STRATEGY_H

#include "base/text.h"
#include "inverter/direct.h"

#include <stdio.h>
#include <string.h>

typedef struct {
    size_t state_size;
    // The state arrives as a zeroed owner (base/owner.h).
    bool (*start)(void *state, InverterTarget target, const InverterOptions *options, Error *error);
    bool (*allocate_fallbacks)(void *state, Error *error);
    bool (*solve)(void *state, Form form, Vector x, Vector b, const SolveRequest *request,
                  SolveResult *result, Error *error);
    // The rest may be NULL. This is called before the first solve on each field.
    void (*new_field)(void *state);
    const char *(*choice)(const void *state);
    // Hears that `count` solves at the present mass come next. Returns NULL unless they are direct.
    Direct *(*expect)(void *state, int64_t count, Error *error);
    // For direct_or_iterative.c, in its units: the cost of each application that is being counted.
    double (*application_cost)(const void *state);
} Strategy;

// How many solves will share a set-up. Where the caller has named fewer, as many are taken to
// follow as have been done. That wastes at most the cost of the set-up, whenever they end.
static inline double solves_ahead(int64_t expected, int64_t done, int64_t announced) {
    return (double)MAXIMUM(done < expected ? expected - done : done + 1, announced);
}

// Adds a method to the list of those that a solve has used, which `choice` returns.
static inline void note_choice(Phrase *choice, const char *method) {
    const size_t length = strlen(choice->text);
    snprintf(choice->text + length, sizeof choice->text - length, "%s%s", length ? ", then " : "",
             method);
}

extern const Strategy krylov_strategy, staged_strategy, overlap_strategy, matrix_strategy,
    direct_strategy, direct_or_iterative_strategy;

bool method_suits_matrix(const char *method, InverterTarget target, Error *error);

#endif

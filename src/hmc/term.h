// A term of the action that HMC samples. The integrator knows the terms through this alone, and
// they do not know the integrator. All functions are collective.
#ifndef SCHWINGER_HMC_TERM_H
#define SCHWINGER_HMC_TERM_H

#include "base/random.h"
#include "gauge/gauge.h"

// From the longest steps to the shortest.
typedef enum { SCALE_LIGHT, SCALE_HEAVY, SCALE_GAUGE, SCALE_COUNT } TimeScale;

// Whoever changes the angles counts that in `version`, so that terms can keep what they derive.
typedef struct {
    Gauge *gauge;
    int64_t version;
} MovingField;

// Each function is false if a solve has failed or was stopped. A term makes this the first member
// of a structure of its own.
typedef struct Term Term;

struct Term {
    TimeScale scale;
    // Draws the term's own random field, and gives the action with it. NULL if it has none.
    bool (*refresh)(Term *term, const MovingField *field, RandomStream stream, double *action);
    bool (*action)(Term *term, const MovingField *field, double *action);
    // Adds dS / d theta to this rank's part of an array [mu][y][x]. It may be approximate, but it
    // must depend on nothing but the field, or else the motion is not reversible.
    bool (*add_derivative)(Term *term, const MovingField *field, double *derivative);
};

typedef struct {
    Term **at;
    int count;
} Terms;

// The sum of the actions. With a `stream`, the random fields are drawn first. Each term takes
// STREAMS_PER_TERM values of its `attempt`.
bool terms_action(Terms terms, const MovingField *field, const RandomStream *stream, double *sum);
enum { STREAMS_PER_TERM = 2 };

// Collective, and safe in a dry run. This rank's part of an array [mu][y][x].
static inline double *link_values_create(void *owner, const Lattice *lattice, Error *error) {
    return owned_field(owner, 2 * lattice_local_volume(lattice) * sizeof(double), error);
}

#endif

// Methods with short recurrences, which need no restarts. A cycle is just the steps between two
// computations of the true residual, and a method keeps its search directions from cycle to cycle.
#ifndef SCHWINGER_SOLVERS_RECURRENCE_H
#define SCHWINGER_SOLVERS_RECURRENCE_H

#include "solvers/method.h"

// Every method's first two vectors. Both are divided by the residual's norm at the cycle's start,
// which keeps them within the range of single precision.
enum { CORRECTION, RESIDUAL, OWN_VECTORS };

typedef struct {
    Operator *a;
    Vector *vectors;
    double r_norm;        // the method's own estimate
    int breakdowns;       // in this solve and this precision
    bool may_be_definite; // as in SolverOptions
    void *scalars;
    Operator *preconditioner; // M, or NULL
    Vector *preconditioned;   // three more vectors, if there is an M
} Recurrence;

// The sum of weights[j] * terms[j].
typedef struct {
    int count;
    Complex weights[3];
    Vector terms[3];
} Correction;

typedef struct {
    int vector_count;
    size_t scalars_size;
    // Starts afresh from RESIDUAL. This and `resume` are NULL if nothing is kept between steps.
    void (*start)(Recurrence *state);
    // Carries on in a new cycle. RESIDUAL holds the true residual, and whatever the method keeps in
    // proportion to the residual must be multiplied by `rescale`.
    void (*resume)(Recurrence *state, double rescale);
    // Returns false if the recurrence breaks down. The correction must then still be valid.
    bool (*step)(Recurrence *state);
    // CORRECTION plus the updates that `step` has put off, and that `resume` must forget. NULL if
    // CORRECTION is always up to date.
    Correction (*correction)(const Recurrence *state);
    double longest_reduction; // a cycle ends when the residual has fallen by this factor
} RecurrenceMethod;

// A method's variant is its RecurrenceMethod.
extern const Engine recurrence_engine;

#endif

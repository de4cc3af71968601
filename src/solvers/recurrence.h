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
    double r_norm;  // the method's own estimate
    int breakdowns; // in this solve and this precision
    void *scalars;
    // Only BiCGStab takes a preconditioner, and has two more vectors for it.
    Operator *preconditioner;
    Vector *preconditioned;
} Recurrence;

typedef struct {
    int vector_count;
    size_t scalars_size;
    // Starts afresh from RESIDUAL. This and `resume` are NULL if nothing is kept between steps.
    void (*start)(Recurrence *state);
    // Carries on in a new cycle. RESIDUAL holds the true residual, and whatever the method keeps in
    // proportion to the residual must be multiplied by `rescale`.
    void (*resume)(Recurrence *state, double rescale);
    // Returns false if the recurrence breaks down. CORRECTION must then still be valid.
    bool (*step)(Recurrence *state);
    // Brings CORRECTION up to date; or NULL if it always is.
    void (*settle)(Recurrence *state);
    double longest_reduction; // a cycle ends when the residual has fallen by this factor
} RecurrenceMethod;

// A method's variant is its RecurrenceMethod.
extern const Engine recurrence_engine;

#endif

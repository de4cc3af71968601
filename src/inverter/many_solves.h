// Solves for many right-hand sides, by any method. If that is direct, or auto finds direct quicker
// for so many, they go through the factors together, which is several times as fast as one by one.
#ifndef SCHWINGER_INVERTER_MANY_SOLVES_H
#define SCHWINGER_INVERTER_MANY_SOLVES_H

#include "inverter/inverter.h"
#include "lattice/vector_layout.h"

typedef struct {
    VectorLayout layout;
    size_t length; // of this rank's part of a vector
    int64_t count;
    // Plain arrays, with one vector after the other. They must not overlap.
    const Complex *b;
    Complex *x;
    Vector *work; // two vectors of the operator's space, in double precision
    int64_t done; // a monitor or a stop check may read how many have been solved
} ManySolves;

// Collective. Each solve has this request, which has no guess, and its own true residual. The
// result has the sums of their counts, the largest residual and the worst reason. After an
// interrupted solve the remaining x are zero.
bool inverter_solve_many(Inverter *inverter, Form form, ManySolves *many,
                         const SolveRequest *request, SolveResult *result, Error *error);

#endif

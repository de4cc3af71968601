// The methods square the entries of vectors, and those squares leave the range of a double long
// before the entries do. So a matrix or a right-hand side of an extreme size is scaled by a power
// of two, which is exact. All other systems are solved as they are given.
#ifndef SCHWINGER_INVERTER_SCALING_H
#define SCHWINGER_INVERTER_SCALING_H

#include "inverter/options.h"

// The scaled system is (2^-a.exponent A) y = 2^-b_exponent b. It must not be moved once started.
typedef struct {
    ScaledOperator a, m;
    int b_exponent;
    Vector *b;                // made when it is first needed
    StepMonitor step_monitor; // the caller's, which is shown x
    void *owner;
} Scaling;

// Replaces the target's matrix and preconditioner if they have to be scaled.
void scaling_start(Scaling *scaling, void *owner, InverterTarget *target);

// These two are collective, and go around a solve. The first replaces b if it has to be scaled, and
// turns a guess in x into one for y. The second turns y into x, and fails the solve if x is beyond
// the range of a double.
bool scaling_enter(Scaling *scaling, Vector x, Vector *b, SolveRequest *request, Error *error);
void scaling_leave(const Scaling *scaling, Vector x, SolveResult *result);

#endif

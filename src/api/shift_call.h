// What the library's calls on the multi-shift solver share. All functions are collective.
#ifndef SCHWINGER_API_SHIFT_CALL_H
#define SCHWINGER_API_SHIFT_CALL_H

#include "api/handles.h"
#include "solvers/multishift.h"

// A call's owner. The operator is 2^scaled.exponent (A + i twist), where the solver has the
// Hermitian A, and the caller's vector is 2^b_exponent b.
typedef struct {
    SchwingerOperator *op;
    double tolerance;
    int64_t max_iterations;
    Vector b;
    int b_exponent;
    ScaledOperator scaled;
    double twist;
    Multishift solver;
} ShiftCall;

// Checks the arguments and takes b. NULL after a failure.
ShiftCall *shift_call_begins(SchwingerOperator *op, const Complex *b, bool has_result,
                             double tolerance, int64_t max_iterations);
// For the caller's matrix, or for Q whichever form the operator has.
bool shift_call_start_solver(ShiftCall *call, Error *error);
// Fails the call if the operator could not be applied, or if the caller has asked for a stop.
bool shift_call_check_end(const ShiftCall *call, StopReason reason);
// Destroys it.
SchwingerStatus shift_call_ends(ShiftCall *call);

#endif

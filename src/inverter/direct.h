// The method direct: x = D^-1 b from a factorisation (determinant/determinant.h). Its residual is
// recomputed like any other, and if that is too large, further iterations x += D^-1 (b - D x)
// refine x. If D is singular, even if only to rounding, a solve takes no step and ends as
// STOP_BREAKDOWN. All functions are collective.
#ifndef SCHWINGER_INVERTER_DIRECT_H
#define SCHWINGER_INVERTER_DIRECT_H

#include "determinant/determinant.h"
#include "inverter/options.h"

// Other code may use the first two members, to solve for many right-hand sides at once.
typedef struct {
    Determinant *determinant;
    Complex *plain; // room for WIDEST_COLUMNS vectors as plain arrays; a solve overwrites the first
    Dirac *dirac;
    Form form; // of the solve in hand
    Operator inverse;
    Solver *refinement[FORM_COUNT];
} Direct;

// Safe in a dry run.
Direct *direct_create(InverterTarget target, Error *error);

// Factorises D if need be. False if it was stopped, or if D has no inverse.
bool direct_prepare(const Direct *direct, StopCheck stop);

bool direct_solve(Direct *direct, Form form, Vector x, Vector b, const SolveRequest *request,
                  SolveResult *result, Error *error);

// The request to check, and perhaps refine, an x that determinant_solve has given.
static inline SolveRequest request_after_direct(const SolveRequest *request) {
    return request_after(request, &(SolveResult){.iterations = 1});
}

#endif

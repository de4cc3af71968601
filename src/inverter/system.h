// A Dirac equation in the form that a method iterates on: D or Q, whole or even-odd reduced.
// All functions are collective.
#ifndef SCHWINGER_INVERTER_SYSTEM_H
#define SCHWINGER_INVERTER_SYSTEM_H

#include "dirac/schur.h"
#include "solvers/solver.h"

typedef struct {
    void *owner;
    Dirac *dirac;
    Form iterated;
    Operator *a;       // what solvers for this system are made on
    Schur *schur;      // with even-odd
    Vector *halves;    // with even-odd: x and b of the reduced system
    Vector *sigma_3_b; // without even-odd: made by the first solve of the other form
} System;

bool system_start(System *system, void *owner, Dirac *dirac, Form iterated, bool even_odd,
                  SchurLayout layout, Error *error);

// Allocates what solves of the user's form `given`, and of D, will need.
bool system_allocate_fallbacks(System *system, Form given, Error *error);

// Solves a y = c in some way.
typedef bool Iteration(void *context, Vector y, Vector c, const SolveRequest *request,
                       SolveResult *result, Error *error);

// The Iteration whose context is a Solver.
Iteration iterate_by_solver;

// Solves the whole equation in the form `given`, and reports that equation's residual.
bool system_solve(System *system, Iteration *iterate, void *context, Form given, Vector x, Vector b,
                  const SolveRequest *request, SolveResult *result, Error *error);

#endif

// The user's equation in the form that a method iterates on: D or Q, whole or even-odd reduced.
#ifndef SCHWINGER_INVERTER_SYSTEM_H
#define SCHWINGER_INVERTER_SYSTEM_H

#include "dirac/schur.h"
#include "solvers/solver.h"

typedef struct {
    Form given, iterated;
    bool even_odd;
} SystemForm;

typedef struct {
    Wilson *wilson;
    SystemForm form;
    Operator *a;    // what solvers for this system are made on
    Schur *schur;   // with even-odd
    Vector *halves; // then x and b
} System;

// Collective. Release the system whether or not this succeeds.
bool system_start(System *system, Wilson *wilson, SystemForm form, Error *error);
void system_release(System *system);

Operator system_outline(const Lattice *lattice, SystemForm form);
size_t system_bytes(const Lattice *lattice, SystemForm form);

// Solves a y = c in some way.
typedef bool Iteration(void *context, Vector y, Vector c, const SolveRequest *request,
                       SolveResult *result, Error *error);

// The Iteration whose context is a Solver.
Iteration iterate_by_solver;

// The residual is that of the user's whole equation. b is changed meanwhile, and put back.
bool system_solve(System *system, Iteration *iterate, void *context, Vector x, Vector b,
                  const SolveRequest *request, SolveResult *result, Error *error);

#endif

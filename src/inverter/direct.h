// The method direct: x = D^-1 b from a factorisation (determinant/determinant.h). Its residual is
// recomputed like any other, and if that is too large, further iterations x += D^-1 (b - D x)
// refine x. If D is singular, even if only to rounding, a solve takes no step and ends as
// STOP_BREAKDOWN. All functions are collective.
#ifndef SCHWINGER_INVERTER_DIRECT_H
#define SCHWINGER_INVERTER_DIRECT_H

#include "determinant/determinant.h"
#include "inverter/options.h"

typedef struct {
    Determinant *determinant;
    Complex *columns; // WIDEST_COLUMNS vectors, as plain arrays one after the other
    Dirac *dirac;
    Form form; // of the solve in hand
    Operator inverse;
    Solver *refinement[FORM_COUNT];
} Direct;

// Whether a search for modes, or auto, may factorise D of its own accord. That takes up to 3 GB.
static inline bool direct_fits_into_memory(const Dirac *dirac) {
    enum { MOST_SITES = 512 * 512 };
    return !dirac->action->is_dense && lattice_volume(dirac->lattice) <= MOST_SITES;
}

// Safe in a dry run.
Direct *direct_create(InverterTarget target, Error *error);

// Factorises D if need be. False if it was stopped, or if D has no inverse.
bool direct_prepare(const Direct *direct, StopCheck stop);

bool direct_solve(Direct *direct, Form form, Vector x, Vector b, const SolveRequest *request,
                  SolveResult *result, Error *error);

// Up to WIDEST_COLUMNS right-hand sides go through the factors together: put each into a column,
// solve the first `count` columns, and get the solutions from them. That checks no residual.
// direct_solve overwrites the column 0.
void direct_put_column(const Direct *direct, int column, Vector b);
void direct_solve_columns(const Direct *direct, Form form, int count);
void direct_get_column(const Direct *direct, int column, Vector x);

// The request to check, and perhaps refine, an x that the factors have given.
static inline SolveRequest request_after_direct(const SolveRequest *request) {
    return request_after(request, &(SolveResult){.iterations = 1});
}

#endif

// Solves a block matrix system by any of the methods that a user can name, in double precision.
#ifndef SCHWINGER_INVERTER_MATRIX_SOLVER_H
#define SCHWINGER_INVERTER_MATRIX_SOLVER_H

#include "inverter/inverter.h"
#include "matrix/hain_luest.h"
#include "solvers/multigrid.h"

// Starts as {0}.
typedef struct {
    Solver *solver;
    Multigrid *cycle;
    const char *method; // which auto has chosen, or the user
} MatrixSolver;

// Whether the method can solve this operator. `grid` is its N if it is the Hain-Luest operator,
// and 0 otherwise.
bool matrix_solver_check(const Operator *a, int64_t grid, const char *method, Error *error);
size_t matrix_solver_bytes(const Operator *a, int64_t grid, const InverterOptions *options);

// Collective. `hain_luest` is what `a` belongs to, or NULL. Release it whether or not this
// succeeds.
bool matrix_solver_start(MatrixSolver *solver, Operator *a, HainLuest *hain_luest,
                         const InverterOptions *options, Error *error);
void matrix_solver_release(MatrixSolver *solver);

#endif

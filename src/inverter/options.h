// What an Inverter is to solve, and how.
#ifndef SCHWINGER_INVERTER_OPTIONS_H
#define SCHWINGER_INVERTER_OPTIONS_H

#include "dirac/dirac.h"
#include "matrix/hain_luest.h"
#include "solvers/solver.h"

// The A of A x = b. Give `dirac` or `matrix`. Whatever is named here must outlast the Inverter.
typedef struct {
    Dirac *dirac;
    Operator *matrix;
    HainLuest *hain_luest;    // if `matrix` is its operator; that allows multigrid
    Operator *preconditioner; // for `matrix`, or NULL; it acts from the right
    bool is_flexible;         // it may couple the blocks and, for the restarted methods, vary
} InverterTarget;

typedef struct {
    const char *method;
    Form form; // of the user's equation: Q x = b or D x = b
    int restart;
    bool even_odd, mixed, two_level;
    const char *smoother; // of the method multigrid
    int presmooth, postsmooth;
    bool solves_surely; // inverter_solve_surely will be called, so a dry run counts its memory
    int64_t solves_per_field; // how many to expect; auto spreads the cost of a set-up over them
} InverterOptions;

#endif

// What an Inverter is to solve, and how.
#ifndef SCHWINGER_INVERTER_OPTIONS_H
#define SCHWINGER_INVERTER_OPTIONS_H

#include "determinant/determinant.h"
#include "matrix/hain_luest.h"
#include "solvers/solver.h"

// The A of A x = b. Give `dirac` or `matrix`. Whatever is named here must outlast the Inverter.
typedef struct {
    Dirac *dirac;
    Operator *matrix;
    HainLuest *hain_luest;    // if `matrix` is its operator; that allows multigrid
    Operator *preconditioner; // for `matrix`, or NULL; it acts from the right
    bool is_flexible;         // it may couple the blocks and, except for minres and cg, vary
    // Of `dirac`, with the inverse, or NULL. It is for a caller that factorises D in any case.
    Determinant *determinant;
} InverterTarget;

// The one smoother that is not a method. It needs even-odd.
#define GAUSS_SEIDEL "gauss-seidel"

// The values of solve.preconditioner.
typedef enum {
    NO_PRECONDITIONER,
    BY_POLYNOMIAL,
    BY_MULTIGRID_CYCLE,
    BY_DEFLATION
} PreconditionerKind;
extern const char *const preconditioner_names[];

// Of multigrid's levels on a lattice. A 0 stands for the default.
typedef struct {
    int aggregate;    // about how many lattice sites it is wide: from 4 to 16, by default 8
    int test_vectors; // from 1 to 8, by default 8. A coarse site has room for 8 in any case
} Coarsening;

typedef struct {
    const char *method;
    Form form; // of the user's equation: Q x = b or D x = b
    int restart;
    bool even_odd, mixed, two_level;
    const char *smoother; // of the method multigrid
    int presmooth, postsmooth;
    bool only_iterates; // auto never turns to direct
    Coarsening coarsening;
    PreconditionerKind preconditioner;
    bool is_for_auto;   // the polynomial then adapts to the mass, and also serves staggered CG
    bool solves_surely; // inverter_solve_surely will be called, so a dry run counts its memory
    // How many to expect, or UNKNOWN_SOLVES. auto spreads the cost of a set-up over them.
    int64_t solves_per_field, solves_per_mass;
} InverterOptions;

enum { UNKNOWN_SOLVES = -1 };

#endif

// The multigrid cycle, for any hierarchy of 2 x 2 block operators. On each level it smooths with a
// few steps of a method, corrects from the level below, and smooths again.
#ifndef SCHWINGER_SOLVERS_MULTIGRID_H
#define SCHWINGER_SOLVERS_MULTIGRID_H

#include "solvers/method.h"

enum { MAX_LEVELS = 32 };

typedef struct {
    Operator *a;
    Transfer transfer; // to the next level
    // If a level has a relaxation, that smooths it in place of the options' method.
    Relaxation relaxation;
} Level;

// A Krylov solve that ends after so many steps, or when it has reduced the residual so far.
typedef struct {
    int steps;
    double reduction;
} KrylovLimits;

typedef struct {
    Precision precision;
    const Method *smoother;
    int presmooth, postsmooth;
    int coarse_presmooth, coarse_postsmooth; // below the finest level
    KrylovLimits middle;   // of GCR around each level's cycle (a K-cycle); no steps for a V-cycle
    KrylovLimits coarsest; // of GMRES, or of GCR around the relaxation
} CycleOptions;

typedef struct Multigrid Multigrid;

// Collective. The levels' operators may change later, but not their spaces.
Multigrid *multigrid_create(const Level *levels, int count, const CycleOptions *options,
                            Error *error);

// Solves the first coarse level so accurately that the cycle is nearly linear, if its smoother is.
// An outer method that is not flexible needs that.
void multigrid_make_linear(Multigrid *multigrid);

// The solves on coarse levels learn from those before. Call this when the operators have changed.
void multigrid_forget(Multigrid *multigrid);

// One cycle from zero, as an approximate inverse of the finest operator. It takes vectors of any
// precision, and is not linear.
Operator *multigrid_cycle(Multigrid *multigrid);

#endif

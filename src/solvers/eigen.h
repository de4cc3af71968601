// A few extreme eigenvalues of any linear map, by the Krylov-Schur method (krylov_schur.h) from one
// start vector. That finds a multiple eigenvalue only once. All functions are collective.
#ifndef SCHWINGER_SOLVERS_EIGEN_H
#define SCHWINGER_SOLVERS_EIGEN_H

#include "base/stop_check.h"
#include "linalg/vector.h"

typedef struct {
    void (*apply)(void *context, Vector out, Vector in);
    void *context;
    StopCheck stop;
    double (*score)(Complex value); // the highest is wanted
    int wanted;
    double tolerance; // of their residuals, relative to their size

    int most_restarts;
} EigenProblem;

typedef struct KrylovSchur EigenSolver;

// Takes `size` + 1 vectors, and half as many more if it is to restart. Safe in a dry run.
EigenSolver *eigen_create(const Space *space, int size, bool restarts, Error *error);

typedef struct {
    int converged; // of the best eigenvalues; at least `wanted` if the Krylov space has ended
    int restarts;
    bool was_stopped;
} EigenResult;

// Starts from v, of which a block may be absent, and leaves the best eigenvector in it. After a
// stop v holds all wanted eigenvectors as far as they are known, and is the start to carry on from.
EigenResult eigen_solve(EigenSolver *solver, const EigenProblem *problem, Vector v);

// The best first, converged or not.
Complex eigen_value(const EigenSolver *solver, int place);

// The eigenvalues of the last solve whose own residuals are below `bound`. Returns how many.
int eigen_converged_values(EigenSolver *solver, double bound, Complex *values);

static inline double real_part_score(Complex value) {
    return creal(value);
}

#endif

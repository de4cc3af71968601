// The systems (A + shift) x = b for many shifts, at about the cost of one. A is Hermitian, and may
// be given as K K^H. The shifts may be complex, and A + shift indefinite.
//
// A shift does not change the Krylov space. Lanczos gives A V = V T + beta v e_k^T, with a real
// tridiagonal T and V e_1 = b / |b|. Each solution is then
//
//   x = |b| V (T + shift)^-1 e_1,
//
// which for a definite system is the iterate of CG. So a first pass builds T until it serves all
// shifts, the small systems are solved (linalg/tridiagonal.h), and a second pass combines the
// columns of V. As many of them are kept as fit into the memory that the caller grants, and the
// second pass builds the rest again. A sum over the shifts, such as a matrix function, thus costs
// no more than a single solution. All functions are collective.
#ifndef SCHWINGER_SOLVERS_MULTISHIFT_H
#define SCHWINGER_SOLVERS_MULTISHIFT_H

#include "linalg/tridiagonal.h"
#include "solvers/solver.h"

typedef struct {
    Operator *k, *k_adjoint; // A is K K^H, or K itself if the second is NULL
    StopCheck stop;          // the caller sets this; work that is stopped is lost
    int64_t applications;    // of K or K^H; the caller may reset this
    int most_rows;
    Tridiagonal t;
    Complex *numbers; // workspace for MULTISHIFT_COLUMNS columns of T
    // The vectors have the precision of the latest b. The first `kept` hold columns of V.
    Precision precision;
    Vector *vectors[PRECISION_COUNT];
    int kept[PRECISION_COUNT];
} Multishift;

enum { MULTISHIFT_COLUMNS = 4 };

typedef struct {
    int64_t most_rows; // of T
    size_t kept_bytes; // of V, on each rank and in each precision
} MultishiftRoom;

// Enough for an operator of the lattice. It keeps all of V where that fits into the caches.
MultishiftRoom multishift_usual_room(const Space *space);

// Safe in a dry run.
bool multishift_start(Multishift *m, void *owner, Operator *k, Operator *k_adjoint,
                      MultishiftRoom room, Error *error);

typedef struct {
    Complex shift;
    Vector x; // in the precision of b
    // The solve sets these:
    double residual; // |b - (A + shift) x| / |b|, recomputed
    double form;     // b^H (A + shift)^-1 b for a real shift, to second order in the residual
} ShiftedSystem;

// Only a recomputed residual declares that a system has converged. One that falls short is solved
// again from its residual, on its own. The reason is STOP_STAGNATED if one is singular, or if
// rounding keeps it above the tolerance, and the residual is the largest. A system that fails keeps
// its last iterate.
SolveResult multishift_solve(Multishift *m, int count, ShiftedSystem *systems, Vector b,
                             double tolerance, int64_t max_iterations);

// The steps of that solve, for a caller who sums over the shifts (matrix_function.h).

// b may lack a block. Its norm is not 0.
void multishift_begin(Multishift *m, Vector b, double norm);
// Adds a row to T, whose last beta is not 0. If it cannot, it is false and says why.
bool multishift_extend(Multishift *m, StopReason *reason);

typedef struct {
    Vector x; // may lack a block
    int rows;
    const Complex *y;
} Expansion;

// Adds V y to each x. False after a stop.
bool multishift_expand(Multishift *m, int count, const Expansion *expansions);
// Returns |b - (A + shift) x|. This spoils the columns of V that are not kept.
double multishift_residual(Multishift *m, Complex shift, Vector x, Vector b);

#endif

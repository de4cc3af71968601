// The invariant subspace of a linear map's best eigenvalues, with their full multiplicities.
//
// The Krylov space of w random vectors holds at most w independent eigenvectors of one eigenvalue.
// So an eigenvalue that is found fewer than w times has no further copy. If one is found w times,
// the search goes into another round: it locks the vectors that it has, and starts again from new
// random ones that are orthogonal to them. It ends when such a round finds nothing better.
//
// That is why ARPACK, which has one start vector, is not used. It also takes longer over its basis
// alone than this takes with its solves.
//
// All functions are collective.
#ifndef SCHWINGER_SOLVERS_SUBSPACE_H
#define SCHWINGER_SOLVERS_SUBSPACE_H

#include "base/numbers.h"
#include "solvers/krylov_schur.h"
#include "solvers/solver.h"

typedef struct {
    // Sets out[j] = B in[j] for `count` vectors. Anything but STOP_CONVERGED ends the search.
    StopReason (*apply)(void *context, int count, const Vector *out, const Vector *in);
    // Sets v to the random vector of this number.
    void (*randomise)(void *context, Vector v, int number);
    void *context;
    Ranking ranking;
    double tolerance; // of the residuals, relative to the eigenvalues
    bool is_inverse;  // The tolerance is then meant for those of B^-1, so a large eigenvalue eases
                      // it.
    int most_restarts;
    StopCheck stop;
} SubspaceProblem;

typedef struct {
    KrylovSchur *krylov;
    int wanted;
    int restarts, random_vectors, converged; // so far
    double locked_size; // the sum of the moduli of the last round's eigenvalues, or 0
    // The subspace is spanned by the first `found` vectors of `krylov`, which has at least four
    // times as many. It takes in a few more than are wanted rather than split an eigenspace.
    int found;
} Subspace;

// An owner (base/owner.h), for one search. Safe in a dry run.
Subspace *subspace_create(const Space *space, int wanted, int width, bool is_hermitian,
                          Error *error);

// After STOP_INTERRUPTED, another call carries on.
StopReason subspace_find(Subspace *s, const SubspaceProblem *problem);

// The state of an interrupted search is these numbers, and the first vectors of `krylov`. Both
// functions return how many those are. The second gives 0 if the numbers are not of such a search.
int subspace_save(const Subspace *s, Numbers *numbers, Error *error);
int subspace_restore(Subspace *s, const double *numbers, size_t count);

#endif

// A short restart cycle on a Hermitian operator A, with no inner product until its end.
//
// The iterates of the restarted methods depend on the Krylov space, and not on its basis. The model
// of gram_model.h needs only some basis U with u_0 = r / |r| and A U^k = U T, where T is known.
// Chebyshev's recurrence (linalg/chebyshev_basis.h) gives one: its T has radius / 2 on both sides
// of the diagonal, and zeros elsewhere. As no step waits for a sum, the ranks need a single
// reduction for the whole basis, and an operator can take all steps in one pass through memory.
//
// Most entries of G = U^H U need no inner product either. Because A is Hermitian,
// (A u_i)^H u_(j-1) = u_i^H A u_(j-1), and the recurrence turns this into
//
//   G_(i,j) = G_(i+1,j-1) + G_(i-1,j-1) - G_(i,j-2),
//
// which fills G from its diagonal and the entries next to it. Then G_2 = G - G_1, so only the first
// block's products G_1 and M_11 have to be summed in full.
//
// With G = R^H R, the Lanczos basis is V = U R^-1 and its matrix is H = R T R^-1. FOM and GMRES
// need no more than this, and for all methods H tells after which step the cycle should have ended.
//
// The price is that U is less well conditioned than V. It is worst for a long cycle, and for a
// residual that lies in a small part of the spectrum, as on a smooth field. A cycle whose basis is
// too poor is left to Lanczos, and so is one in which a block stops growing, as for a point source.
#ifndef SCHWINGER_SOLVERS_CHEBYSHEV_H
#define SCHWINGER_SOLVERS_CHEBYSHEV_H

#include "solvers/small_problem.h"

typedef struct Chebyshev Chebyshev;

// The most steps that such a cycle takes with this basis, or 0 if it cannot use the basis. This may
// exceed the capacity, and the basis needs one vector more than this.
int chebyshev_most_steps(const Basis *basis, const Iterate *iterate);

// Collective, and safe in a dry run.
Chebyshev *chebyshev_create(Basis *basis, const Iterate *iterate, Error *error);

// Collective. Returns false, and changes no vector of the cycle, if Lanczos has to run it. It does
// not ask the stop check, as it is short and the solver asks between cycles.
bool chebyshev_cycle(Chebyshev *chebyshev, Cycle *cycle);

#endif

// Chebyshev's recurrence for Wilson's Q, with all its steps in one pass over the lattice. These are
// the functions of a ChebyshevSupport (linalg/chebyshev_basis.h).
//
// Row y of u_(j+1) needs only the rows y - 1, y and y + 1 of u_j, and row y of u_(j-1). So a front
// moves up the lattice: when it has read row f of the residual, it computes row f - j of each u_j.
// After k steps, row f - k of every vector is known. It goes into the inner products or into the
// correction, and is then forgotten. Only a window of rows behind the front exists at any time, and
// it stays in the cache. Computing the basis again for the correction costs less than storing it.
//
// Each thread takes a strip of rows. It starts k rows below the strip and ends k rows above, and so
// needs nothing that another thread computes. A rank gets those rows from its neighbours, in one
// exchange for the whole cycle. Ranks that divide the lattice in x have no wavefront.
#ifndef SCHWINGER_DIRAC_WAVEFRONT_H
#define SCHWINGER_DIRAC_WAVEFRONT_H

#include "linalg/chebyshev_basis.h"

// `q` is a Dirac operator's form Q.
Wavefront *wavefront_create(const Operator *q, int most_steps, Error *error);
void wavefront_add_products(Wavefront *wavefront, const ChebyshevBasis *basis, bool with_blocks,
                            Complex *products);
void wavefront_correct(Wavefront *wavefront, const ChebyshevBasis *basis,
                       const ChebyshevCorrection *correction);

#endif

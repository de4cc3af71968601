// Many sweeps of even-odd Gauss-Seidel on Wilson's operator, in single precision and in one pass
// over the lattice. This is the fast way to apply a Polynomial (polynomial.h).
//
// Staggered fermions have sweeps of their own, with the same pattern.
//
// A pass has stages: one reads the right-hand side, each of the next is a hop onto the other
// parity, and the last writes the result. Row y of a stage needs only the rows y - 1, y and y + 1
// of the stage before. So all stages move up the lattice together as a wavefront, each one row
// behind the last, and find their rows in the cache.
//
// Each thread takes a strip of rows. It cannot wait for its neighbours, so each stage of its
// wavefront leaves out one more row at either end. These gaps are then filled stage by stage, and
// only there do the ranks exchange a row. Nothing is computed twice.
#ifndef SCHWINGER_DIRAC_SWEEPS_H
#define SCHWINGER_DIRAC_SWEEPS_H

#include "dirac/schur.h"

typedef struct Sweeps Sweeps;

// Whether there are Sweeps for the operator. Its Schur complement must then be IN_ROWS.
bool sweeps_suit(const Dirac *dirac);

// These two are collective. The first gives an owner, also in a dry run. The second takes the
// arguments of polynomial_apply, and follows changes of the field and the mass.
Sweeps *sweeps_create(const Dirac *dirac, Error *error);
void sweeps_apply(Sweeps *sweeps, Vector out, Vector in, int terms, const double *weights);

#endif

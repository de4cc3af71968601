// A preconditioner for the Schur complement S that solves exactly for its lowest modes.
//
// The modes V = [V_1; V_2] are split by spin, into the orthonormal basis V_x = diag(V_1, V_2). If v
// is a right eigenvector of S, then Sigma_3 v is a left one, and V_x spans both. So the small
// matrix E = V_x^H S V_x has the modes' eigenvalues, and its quadratic numerical range lies within
// that of S. The preconditioner removes the modes and leaves the rest to a polynomial P:
//
//   z = V_x E^-1 V_x^H r,     M r = z + P (r - S z).
//
// The modes serve every mass on a field, and only E is made again. All functions are collective.
#ifndef SCHWINGER_INVERTER_DEFLATION_H
#define SCHWINGER_INVERTER_DEFLATION_H

#include "dirac/polynomial.h"
#include "inverter/system.h"

typedef struct Deflation Deflation;

// The system is even-odd D, and P has so many terms. An owner, and safe in a dry run.
Deflation *deflation_create(const System *system, const Polynomial *polynomial, int terms,
                            Precision precision, Error *error);

// Follows a change of the field or the mass. False if the stop check made it give up.
bool deflation_prepare(Deflation *deflation, StopCheck stop);

// out = M in, for whole vectors in that precision.
void deflation_apply(Deflation *deflation, Vector out, Vector in);

#endif

// The eigenpairs of D or Q that are nearest to 0.
//
// They lie within the spectrum, so a Krylov method needs a map B that brings them to its edge:
//
// - A polynomial in A^H A (solvers/low_pass.h) serves if A is normal, as Q and the D of chiral
//   fermions are. On large lattices and few ranks, B = A^-1 by the method direct is quicker. The
//   polynomial takes over if A is singular, or so heavy that A^-1 hardly separates the modes.
// - For any other D, B is always an inverse, by the method direct or auto. It is that of D at
//   another mass, which has the same eigenvectors, so D itself may be singular.
//
// Only residuals that are recomputed with A itself decide whether an attempt has succeeded.
//
// All functions are collective, except the first.
#ifndef SCHWINGER_INVERTER_MODES_H
#define SCHWINGER_INVERTER_MODES_H

#include "base/numbers.h"
#include "dirac/dirac.h"
#include "solvers/eigenpairs.h"
#include "solvers/solver.h"

enum { MOST_MODES = 512 };

// Fails unless so many can be found on such a lattice.
bool modes_check_count(int64_t count, const FermionAction *action, const int size[2], Error *error);

typedef struct Modes Modes;

// An owner (base/owner.h), for one search on the operator's present field and at its present mass.
// Residuals will be within tolerance * max(1, |value|), with the tolerance held to 1e-12 ... 1e-6.
// A dry run counts the memory that the search will take.
Modes *modes_create(const Dirac *dirac, Form form, int count, double tolerance, Error *error);

// False after a failure. After STOP_INTERRUPTED, another call carries on.
bool modes_find(Modes *modes, StopCheck stop, StopReason *reason, Error *error);
// In order, after STOP_CONVERGED or STOP_STAGNATED. The vectors belong to `modes`.
const Eigenpair *modes_pairs(const Modes *modes);

typedef struct {
    const Vector *at;
    int count;
} VectorList;

// A search that is interrupted, or is asking must_stop, has its state in these numbers and vectors.
VectorList modes_save(const Modes *modes, Numbers *numbers, Error *error);
// Takes such numbers before a search begins, and returns the vectors for the caller to fill in. If
// there are none, or they cannot be filled in, `modes` is of no further use.
VectorList modes_restore(Modes *modes, const Numbers *numbers, Error *error);

#endif

// The preconditioners that a user can name. Each approximates the inverse of even-odd D, and acts
// from the right. Whatever it derives from a field serves all masses and sources on that field.
#ifndef SCHWINGER_INVERTER_PRECONDITIONER_H
#define SCHWINGER_INVERTER_PRECONDITIONER_H

#include "inverter/options.h"
#include "inverter/system.h"

// The sweeps of the polynomial. With fewer, the work on the basis takes most of the time.
enum { POLYNOMIAL_TERMS = 24 };
// Defaults with a preconditioner. Its steps are costly, so long cycles and much smoothing pay.
enum { PRECONDITIONED_RESTART = 24, PRECONDITIONING_SWEEPS = 20 };

// The restarted methods and BiCGStab do. MINRES and CG would need a definite preconditioner, and
// the other methods bring their own.
bool method_takes_preconditioner(const char *method);
// These refuse what cannot work, before a job starts. `action` is NULL for a matrix.
bool preconditioner_suits(const FermionAction *action, const InverterOptions *options,
                          Error *error);
bool preconditioner_suits_mass(PreconditionerKind kind, DiracOptions fermions, double mass,
                               Error *error);

// The rest is collective.
typedef struct Preconditioner Preconditioner;

// The system is even-odd D, IN_ROWS. An owner, and safe in a dry run.
Preconditioner *preconditioner_create(const System *system, const InverterOptions *options,
                                      Error *error);

// Call this before each solve. False if the stop check has ended a set-up.
bool preconditioner_prepare(Preconditioner *preconditioner, StopCheck stop);

// It takes vectors of either precision. `in` may lack a block, but `out` may not.
Operator *preconditioner_operator(Preconditioner *preconditioner);

#endif

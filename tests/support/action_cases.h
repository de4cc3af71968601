// A fermion action on a hot field, for the tests that run on several actions.
#ifndef SCHWINGER_TESTS_ACTION_CASES_H
#define SCHWINGER_TESTS_ACTION_CASES_H

#include "support/fixtures.h"

enum { CASE_VECTORS = 5 };

// v[0] and v[1] are random, and the rest are zero.
typedef struct {
    Fixture f;
    const FermionAction *action;
    Dirac *dirac;
    Vector *v;
} Case;

// Antiperiodic, with m0 = 0.4 and the twist 0.2 and csw = 1 of the reference data.
Case case_on(const FermionAction *action, Comm comm, const int size[2], const int *shape, Isa isa);
void case_destroy(Case *c);

#endif

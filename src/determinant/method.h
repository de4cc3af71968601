// How the determinant of one kind of operator is found. determinant.h describes the functions.
#ifndef SCHWINGER_DETERMINANT_METHOD_H
#define SCHWINGER_DETERMINANT_METHOD_H

#include "determinant/values.h"
#include "dirac/dirac.h"

typedef struct {
    bool (*is_affordable)(const FermionAction *action, const int size[2]);
    void *(*create)(const Dirac *dirac, bool with_inverse, Error *error); // gives an owner
    // Only the first rank has a result. It also fills `inverse` for the whole lattice, as [y][x],
    // unless that is NULL.
    LogDet (*evaluate)(void *state, SiteInverse *inverse);
    // Only the gradient needs the member `hops` of a SiteInverse. If `evaluate` leaves it out to
    // save time, this function fills it in. Otherwise it is NULL.
    void (*find_hops)(void *state, SiteInverse *inverse);
} DeterminantMethod;

// For any operator that couples nearest neighbours only.
extern const DeterminantMethod sparse_method;
// For overlap fermions.
extern const DeterminantMethod dense_method;

#endif

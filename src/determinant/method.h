// How the determinant of one kind of operator is found. determinant.h describes the functions.
#ifndef SCHWINGER_DETERMINANT_METHOD_H
#define SCHWINGER_DETERMINANT_METHOD_H

#include "determinant/values.h"
#include "dirac/dirac.h"

typedef struct {
    bool (*is_affordable)(const FermionAction *action, const int size[2]);
    int64_t largest_volume; // that it can factorise at all
    DirectCosts (*costs)(const FermionAction *action, const int size[2]);
    void *(*create)(const Dirac *dirac, bool with_inverse, Error *error); // gives an owner
    void (*gather)(void *state); // collective; reads the operator's entries for `factorise`
    // The rest is called on the first rank only, for the whole lattice. The first function is false
    // if it was stopped, and the others come after it.
    bool (*factorise)(void *state, StopCheck stop, LogDet *log_det);
    void (*solve)(void *state, Columns columns);
    void (*invert)(void *state, SiteInverse *inverse); // as [y][x]
    // Only the gradient needs the member `hops` of a SiteInverse. If `invert` leaves it out to
    // save time, this function fills it in. Otherwise it is NULL.
    void (*find_hops)(void *state, SiteInverse *inverse);
} DeterminantMethod;

// For any operator that couples nearest neighbours only.
extern const DeterminantMethod sparse_method;
// For overlap fermions.
extern const DeterminantMethod dense_method;

#endif

// The determinant of D, and the entries of D^-1 that traces and forces need, by a direct method.
// They are exact to rounding at any mass. A Determinant follows its Dirac's present field and mass,
// and allocates nothing after its creation. Functions are collective unless they say otherwise.
#ifndef SCHWINGER_DETERMINANT_DETERMINANT_H
#define SCHWINGER_DETERMINANT_DETERMINANT_H

#include "determinant/values.h"
#include "dirac/dirac.h"

typedef struct Determinant Determinant;

// Whether an evaluation takes at most some seconds and about a gigabyte. Not collective.
bool determinant_is_affordable(const FermionAction *action, const int size[2]);

// Safe in a dry run. The inverse takes several times the memory of the determinant alone.
Determinant *determinant_create(const Dirac *dirac, bool with_inverse, Error *error);

LogDet determinant_evaluate(Determinant *determinant);

// This needs `with_inverse`. It evaluates the determinant, and also finds the entries of D^-1 that
// the functions below use. Those are NaN unless log_modulus is finite.
LogDet determinant_invert(Determinant *determinant);
// At a local site. Not collective.
const SiteInverse *determinant_site_inverse(const Determinant *determinant, int x, int y);
// tr D^-1
Complex determinant_trace(const Determinant *determinant);
// Sets this rank's part of an array [mu][y][x] to the derivatives of log |det D| by the angles.
void determinant_gradient(const Determinant *determinant, double *gradient);

#endif

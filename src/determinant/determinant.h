// The determinant of D, the entries of D^-1 that traces and forces need, and solves, all from one
// factorisation. They are exact to rounding at any mass. A Determinant follows its Dirac's present
// field and mass, factorises D again only when one of them has changed, and allocates nothing after
// its creation. Functions are collective unless they say otherwise.
#ifndef SCHWINGER_DETERMINANT_DETERMINANT_H
#define SCHWINGER_DETERMINANT_DETERMINANT_H

#include "determinant/values.h"
#include "dirac/dirac.h"

typedef struct Determinant Determinant;

// Whether an evaluation takes at most some seconds and about a gigabyte. Not collective.
bool determinant_is_affordable(const FermionAction *action, const int size[2]);

// Not collective.
DirectCosts determinant_costs(const FermionAction *action, const int size[2]);
// Fails unless D can be factorised at all, however long that takes. Not collective.
bool determinant_require_size(const FermionAction *action, const int size[2], Error *error);

// Safe in a dry run. The inverse takes several times the memory of the determinant alone.
Determinant *determinant_create(const Dirac *dirac, bool with_inverse, Error *error);

// Factorises D ahead of the functions below, which cannot be stopped. False if it was stopped.
bool determinant_factorise(Determinant *determinant, StopCheck stop);
// Whether the factors belong to the present field and mass. Not collective.
bool determinant_is_factorised(const Determinant *determinant);

LogDet determinant_evaluate(Determinant *determinant);

// This needs `with_inverse`. It solves D x = b or Q x = b for `count` right-hand sides. Each array
// holds this rank's parts of them, as [count][component][y][x], and x may be b. WIDEST_COLUMNS of
// them take about three times as long as one. No residual is checked (inverter/direct.h does that),
// and x means nothing unless log_modulus is finite.
void determinant_solve(Determinant *determinant, Form form, int64_t count, Complex *x,
                       const Complex *b);
// The same for D, on the first rank alone, once D is factorised.
void determinant_solve_columns(Determinant *determinant, Columns columns);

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

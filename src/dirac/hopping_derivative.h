// The derivative of the hopping term H (hopping.h) by the angles. With the link U = U_mu(n),
// Wilson's has
//
//   d (l^H H r) / d theta_mu(n)
//       = i l(n)^H (1 - s_mu) U r(n + mu)  -  i l(n + mu)^H (1 + s_mu) U^* r(n).
//
// For the staggered one, let psi be l on the even sites and r on the odd ones. Then
//
//   d Re(l^H H r) / d theta_mu(n) = -+ eta_mu(n) Im(psi(n)^* U psi(n + mu)),
//
// with the upper sign if n is even.
//
// All functions are collective.
#ifndef SCHWINGER_DIRAC_HOPPING_DERIVATIVE_H
#define SCHWINGER_DIRAC_HOPPING_DERIVATIVE_H

#include "dirac/links.h"

// The workspace for one kind of hopping term. It holds l and r site by site.
typedef struct HoppingDerivative HoppingDerivative;

// Safe in a dry run.
HoppingDerivative *hopping_derivative_create(const Links *links, bool is_staggered, Error *error);

// Adds weight * d Re(left^H Sigma_3 H right) to this rank's part of an array [mu][y][x]. Each
// spinor is given as two half spinors, by parity, in any layout and precision.
void hopping_add_derivative(HoppingDerivative *work, double *derivative, double weight,
                            const Vector left[2], const Vector right[2]);

// Re(left^H right) at a local site, for the spinors of the last such call. Not collective.
double hopping_site_product(const HoppingDerivative *work, int x, int y);

// Adds weight * d Re(left^H H right) for the staggered H. `left` is on the even sites and `right`
// on the odd ones, and both are given as by staggered_block.
void hopping_add_staggered_derivative(HoppingDerivative *work, double *derivative, double weight,
                                      Vector left, Vector right);

#endif

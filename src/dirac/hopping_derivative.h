// The derivative of Wilson's hopping term H (hopping.h) by the angles. With the link U = U_mu(n),
//
//   d (l^H H r) / d theta_mu(n)
//       = i l(n)^H (1 - s_mu) U r(n + mu)  -  i l(n + mu)^H (1 + s_mu) U^* r(n).
//
// All functions are collective.
#ifndef SCHWINGER_DIRAC_HOPPING_DERIVATIVE_H
#define SCHWINGER_DIRAC_HOPPING_DERIVATIVE_H

#include "dirac/links.h"

// Workspace, in which both spinors lie site by site.
typedef struct HoppingDerivative HoppingDerivative;

// Safe in a dry run.
HoppingDerivative *hopping_derivative_create(const Links *links, Error *error);
void hopping_derivative_destroy(HoppingDerivative *work);

// Adds weight * d Re(left^H Sigma_3 H right) to this rank's part of an array [mu][y][x]. Each
// spinor is given as two half spinors, by parity, in any layout and precision.
void hopping_add_derivative(HoppingDerivative *work, double *derivative, double weight,
                            const Vector left[2], const Vector right[2]);

// Re(left^H right) at a local site, for the spinors of the last such call. Not collective.
double hopping_site_product(const HoppingDerivative *work, int x, int y);

// Im(a^* u b). C's own complex product would check each result for infinities.
static inline double imaginary_part(Complex a, Complex u, Complex b) {
    const double re = creal(a) * creal(b) + cimag(a) * cimag(b);
    const double im = creal(a) * cimag(b) - cimag(a) * creal(b);
    return creal(u) * im + cimag(u) * re;
}

#endif

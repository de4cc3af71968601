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
// The functions that take a HoppingDerivative are collective.
#ifndef SCHWINGER_DIRAC_HOPPING_DERIVATIVE_H
#define SCHWINGER_DIRAC_HOPPING_DERIVATIVE_H

#include "dirac/links.h"

// psi_0 + sign psi_1 in x, and psi_0 + sign i psi_1 in y. These are the single numbers to which the
// projectors 1 + sign s_mu reduce a spinor; Sigma_3 reverses the sign.
static inline Complex spin_projection(const Complex psi[2], int mu, double sign) {
    return psi[0] + sign * (mu == X ? psi[1] : CMPLX(-cimag(psi[1]), creal(psi[1])));
}

// Im(a^* u b). C's own complex product would check each result for infinities.
static inline double imaginary_part(Complex a, Complex u, Complex b) {
    const double re = creal(a) * creal(b) + cimag(a) * cimag(b);
    const double im = creal(a) * cimag(b) - cimag(a) * creal(b);
    return creal(u) * im + cimag(u) * re;
}

// d Re(l^H Sigma_3 H r) by the angle of the link u from the site `here` to `there`. Each site holds
// both spins of l and then both of r.
static inline double wilson_slope(const Complex *here, const Complex *there, int mu, Complex u) {
    return imaginary_part(spin_projection(there, mu, -1), conj(u),
                          spin_projection(here + 2, mu, 1)) -
           imaginary_part(spin_projection(here, mu, 1), u, spin_projection(there + 2, mu, -1));
}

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

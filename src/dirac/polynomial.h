// Polynomial approximations to the inverse of a Schur complement S.
//
// Write S = M (1 - G), where M is a site's own block and G is the error propagator of a sweep of
// even-odd Gauss-Seidel. For Wilson fermions M = m0 + 2 and G = (H / 2)^2 / M^2. Then
//
//   P = (w_0 + w_1 G + ... + w_(p-1) G^(p-1)) M^-1
//
// needs p - 1 sweeps and no inner product. With all weights 1 it is p sweeps from zero, and
// P S = 1 - G^p. The eigenvalues of G lie within the unit circle up to the critical mass.
//
// For staggered fermions S = m0 - H^2 / (4 m0) is definite, and Chebyshev's polynomials do better.
// The eigenvalues of H / 4 are i u with |u| <= 1. Let m0 / 2 = sinh t, and V_k = i^k U_k(u). Then
//
//   P = sum over j < p of V_2j sinh((2 p - 2 j - 1) t) / cosh(2 p t)
//
// gives 1 - P S = +-T_2p(u) / cosh(2 p t), so P is definite too. As V_k+1 = H V_k / 2 + V_k-1,
// Clenshaw's rule for this sum just adds a hop to the odd sites and then one to the even sites.
//
// All functions are collective. They follow changes of the field and the mass, and count each sweep
// as an application of the Schur complement's form D.
#ifndef SCHWINGER_DIRAC_POLYNOMIAL_H
#define SCHWINGER_DIRAC_POLYNOMIAL_H

#include "dirac/schur.h"

enum { MOST_TERMS = 100 };

typedef enum {
    LAST_ITERATE, // all weights are 1
    // A mean over the p iterates, in which the later ones count for more: 1, 2, 3, ... Unlike the
    // last one, it damps the eigenvalues of G that have a modulus near 1 but are not real.
    MEAN_ITERATE
} Weighting;

typedef struct Polynomial Polynomial;

// Vectors will have this precision and both their blocks. It is several times as fast in single
// precision and IN_ROWS, if sweeps_suit the operator (sweeps.h). Staggered fermions need all that,
// and any other action needs `gauss_seidel`. Safe in a dry run.
Polynomial *polynomial_create(Schur *schur, Precision precision, Error *error);

// out = P in, for different vectors. Staggered fermions ignore the weighting.
void polynomial_apply(const Polynomial *polynomial, Vector out, Vector in, int terms,
                      Weighting weighting);
// x += P (b - S x)
void polynomial_improve(const Polynomial *polynomial, Vector x, Vector b, int terms,
                        Weighting weighting);

#endif

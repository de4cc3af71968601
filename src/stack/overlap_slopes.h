// The derivative of the sign function in the overlap operator (dirac/overlap.h). With the
// eigenpairs (lambda_i, v_i) of the kernel K, and their signs s_i,
//
//   v_i^H d sign(K) v_j = v_i^H dK v_j (s_i - s_j) / (lambda_i - lambda_j),
//
// which is 0 unless the two signs differ. It takes a dense diagonalisation, as the determinant
// does.
#ifndef SCHWINGER_STACK_OVERLAP_SLOPES_H
#define SCHWINGER_STACK_OVERLAP_SLOPES_H

#include "dirac/array_dirac.h"

// Adds the derivatives of Re(left^H sign(K) right) by the angles, where K = Sigma_3 `kernel`.
bool sign_add_slopes(const ArrayDirac *kernel, DiracSlopes *slopes, const Complex *left,
                     const Complex *right, Error *error);

#endif

// The determinant of Wilson's operator, with a twist or a clover term, from its transfer matrices.
// On small lattices this takes a tenth of the arithmetic of dissection.h. Nothing is collective.
//
// Let u and d be the parts of a spinor with s_y = 1 and -1. On the time slice t, D psi = 0 reads
//
//   A u_t + (c - P) d_t = U_{t-1}^* u_{t-1},       (c + P) u_t + A d_t = U_t d_{t+1},
//
// where A = m0 + 2 - (T_x + T_x^H) / 2, P = -i (T_x - T_x^H) / 2, c = C + i twist, and U_t are the
// links from t to t + 1. A gauge transformation sets the links within each slice to 1, but for the
// one that wraps round it. For m0 > -1, A is then positive, and a product of two recurrences with
// constant coefficients. So it takes only O(nx) operations to carry a solution through a slice, in
// either direction, and that is the slice's transfer matrix. With T the product of all of them,
//
//   det D = det(1 - T)  prod det A  prod U.
//
// A long product would lose its small directions to rounding. So the lattice is cut into as many
// segments as it takes to keep their growth small. From the middle of each, all 2 nx solutions
// march forward and backward, in the lanes of SIMD vectors. The conditions that they meet those of
// the next segments form a dense matrix M, which is eliminated with pivoting. A lattice of up to
// 16 slices usually needs one segment, and M is then the difference of the two marches.
//
// For the derivatives, d log det M = tr M^-1 dM. If chi solves the equation with c^* for c, then
//
//   <chi, psi> = sum over x of  chi_u^* psi_d - chi_d^* psi_u
//
// is the same between any two slices. So the rows of M^-1 march back by the same steps as such
// solutions chi, and each derivative is a product of chi and psi at the place that it changes.
#ifndef SCHWINGER_DETERMINANT_TRANSFER_H
#define SCHWINGER_DETERMINANT_TRANSFER_H

#include "determinant/values.h"
#include "dirac/array_dirac.h"

typedef struct TransferMatrices TransferMatrices;

// For any operator of the same size and instruction set.
TransferMatrices *transfer_create(const ArrayDirac *d, Error *error);

// Finds the determinant and, unless `slopes` is NULL, adds the derivatives of log |det D| to those.
// It declines, by returning false and changing nothing, wherever the dissection is faster or much
// more accurate: on a large lattice, near m0 = -1 and below, and if D is nearly singular.
bool transfer_log_det(TransferMatrices *transfer, const ArrayDirac *d, LogDet *result,
                      DiracSlopes *slopes);

#endif

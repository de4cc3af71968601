// The overlap operator's whole spectrum, at every mass, from one diagonalisation of its kernel K.
// Nothing here is collective.
//
// K has V + nu negative eigenvalues, where V is the volume and nu the index. Let the columns of M
// be the V - |nu| eigenvectors whose sign s is the rarer one, so that sign(K) = s (2 M M^H - 1).
// Call the spin with Sigma_3 = s the leading one, and M_1 and M_2 the rows of M for it and for the
// other. Then D has |nu| zero modes on the leading spin with the eigenvalue m0, as many modes with
// the eigenvalue 2, and a conjugate pair of eigenvalues for each eigenvalue x of M_1^H M_1. The
// product of such a pair is
//
//   d = m0^2 + (4 - m0^2) x.
#ifndef SCHWINGER_DETERMINANT_OVERLAP_MODES_H
#define SCHWINGER_DETERMINANT_OVERLAP_MODES_H

#include "determinant/overlap_kernel.h"
#include "determinant/values.h"
#include "linalg/eigensystem.h"

// Set the first three members. The matrices have the rows [spin][site].
typedef struct {
    const OverlapKernel *kernel;
    bool with_inverse;
    Arena arena; // with the capacity overlap_modes_room

    int index, leading_spin;
    Eigensystem of_kernel;
    Matrix m;
    const double *x;
    Matrix z, y; // with the inverse: the eigenvectors of M_1^H M_1, and Y = M Z
} OverlapModes;

size_t overlap_modes_room(int volume, bool with_inverse);

// Diagonalises the kernel with its present entries. It returns false if K is too near to singular
// for its sign to be known.
bool overlap_modes_find(OverlapModes *modes);

LogDet overlap_modes_log_det(const OverlapModes *modes, double mass);
void overlap_modes_solve(const OverlapModes *modes, double mass, Columns columns);
// These two set the members `diagonal` and `hops` on all sites. D is dense, so its hops are not
// those that values.h defines. They are the numbers from which determinant_gradient gets the
// gradient of log |det D| by the same formula.
void overlap_modes_diagonal(const OverlapModes *modes, double mass, SiteInverse *inverse);
void overlap_modes_hops(const OverlapModes *modes, double mass, SiteInverse *inverse);

#endif

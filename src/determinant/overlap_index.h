// The index of the overlap operator, -tr Sigma_3 D_0 / 2: its zero modes with Sigma_3 = 1, less
// those with Sigma_3 = -1. It is the number of negative eigenvalues of the kernel K, less the
// volume.
#ifndef SCHWINGER_DETERMINANT_OVERLAP_INDEX_H
#define SCHWINGER_DETERMINANT_OVERLAP_INDEX_H

#include "dirac/dirac.h"

// Whether it takes at most some minutes. Not collective.
bool overlap_index_is_affordable(const int size[2]);

// Collective. It uses only the links of `dirac`, which may have any action. The index is NaN if K
// is too near to singular. False after a failure, a stop or a dry run.
bool overlap_index(const Dirac *dirac, StopCheck stop, double *index, Error *error);

#endif

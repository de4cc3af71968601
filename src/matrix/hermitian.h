// Finds out whether a sparse matrix is Hermitian within rounding errors.
#ifndef SCHWINGER_MATRIX_HERMITIAN_H
#define SCHWINGER_MATRIX_HERMITIAN_H

#include "base/text.h"
#include "matrix/entries.h"

// Collective. `entries` are those in this rank's rows, sorted and without repeats. Sets `asymmetry`
// to words that name the entry which is furthest from the conjugate of its mirror image, or to ""
// if every entry is within rounding of it. False if memory runs out.
bool find_asymmetry(const BlockRows *rows, const MatrixEntries *entries, Phrase *asymmetry,
                    Error *error);

#endif

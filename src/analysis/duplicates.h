// Finds fields that occur more than once in an ensemble. Each would count as independent, which
// would make all errors too small.
#ifndef SCHWINGER_ANALYSIS_DUPLICATES_H
#define SCHWINGER_ANALYSIS_DUPLICATES_H

#include "base/error.h"

#include <stddef.h>
#include <stdint.h>

// Sets originals[i] to the first place that holds the same field as place i, which is i itself for
// a field that is new there. Fields are the same if their checksums are. In an ensemble that is too
// small for a coincidence, so are fields whose plaquettes differ only by rounding, as after a gauge
// transformation or a change of format. Returns the number of duplicates.
size_t find_duplicates(size_t count, const uint64_t *checksums, const double *plaquettes,
                       size_t *originals, Error *error);

#endif

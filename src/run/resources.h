// The cores and the memory that the ranks have.
#ifndef SCHWINGER_RUN_RESOURCES_H
#define SCHWINGER_RUN_RESOURCES_H

#include "base/text.h"
#include "base/warnings.h"

// Collective. Gives BLAS one thread and, unless OMP_NUM_THREADS is set, each rank a thread for each
// core that is its own. If the user's count does not fit, adds a warning.
void resources_choose_threads(Comm comm, Warnings *warnings);

// Collective. Fails if the ranks of some node need more memory than it has free.
bool resources_check_memory(Comm comm, double bytes_on_this_rank, Error *error);

// Such as "12.3 MB".
Phrase byte_count(double bytes);

#endif

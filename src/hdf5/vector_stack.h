// Many vectors of a lattice in one HDF5 file, as the dataset /vectors. Both functions are
// collective, and give a checksum of the vectors in their order, which is the same on any ranks.
#ifndef SCHWINGER_HDF5_VECTOR_STACK_H
#define SCHWINGER_HDF5_VECTOR_STACK_H

#include "lattice/spinor.h"

bool vector_stack_write(const char *path, const Lattice *lattice, const Vector *vectors, int count,
                        uint64_t *checksum, Error *error);
// Only the checksum shows whether the file holds what the caller expects.
bool vector_stack_read(const char *path, const Lattice *lattice, const Vector *vectors, int count,
                       uint64_t *checksum, Error *error);

#endif

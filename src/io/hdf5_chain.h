// What our HDF5 files say about the Markov chain of dynamical fields, in the group /hmc: the sea
// fermions as its attributes, and the trajectories that led to the file's fields as a table.
// Nothing here is collective.
#ifndef SCHWINGER_IO_HDF5_CHAIN_H
#define SCHWINGER_IO_HDF5_CHAIN_H

#include "base/numbers.h"
#include "io/gauge_info.h"

#include <hdf5.h>

// Both do nothing for a field without sea fermions. False if HDF5 fails, or if the group is
// damaged.
bool hdf5_write_chain(hid_t file, const Provenance *provenance);
bool hdf5_read_sea(hid_t file, SeaProvenance *sea);

// The room that hdf5_write_chain takes in a file, at most.
int64_t hdf5_chain_bytes(const Provenance *provenance);

// Replaces `values` by the table's rows, which must have so many columns, and verifies them.
bool hdf5_read_trajectories(const char *path, int columns, Numbers *values, Error *error);

#endif

// Opening a dataset that another program may have written. Messages name the dataset, not the file.
#ifndef SCHWINGER_IO_HDF5_DATASET_H
#define SCHWINGER_IO_HDF5_DATASET_H

#include "base/error.h"

#include <hdf5.h>

// Whether HDF5's own report on its last failed call holds these words.
bool hdf5_failure_mentions(const char *words);

// Returns a negative identifier after a failure.
hid_t hdf5_open_dataset(hid_t file, const char *name, hid_t access, Error *error);

// Refuses a dataset that needs an unknown filter, or of which parts may be missing. HDF5 reads
// missing parts as zeros, which would pass for a field.
bool hdf5_check_storage(hid_t dataset, const char *name, Error *error);

#endif

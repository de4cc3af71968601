// Another program's links in an HDF5 file.
#ifndef SCHWINGER_GAUGE_IO_HDF5_ARRAY_H
#define SCHWINGER_GAUGE_IO_HDF5_ARRAY_H

#include "gauge_io/link_array.h"

#include <hdf5.h>

// Opens the dataset `wanted`. If that is NULL, it opens `usual_name`, or else the only dataset with
// a field's shape. Takes over `file`, and closes it after a failure. A message does not name the
// file.
LinkArray *hdf5_array_open(hid_t file, const char *wanted, const char *usual_name, Error *error);

#endif

// Datasets, which another program may have written. Nothing here is collective, and messages name
// the dataset, not the file.
#ifndef SCHWINGER_HDF5_DATASET_H
#define SCHWINGER_HDF5_DATASET_H

#include "lattice/field_layout.h"

#include <hdf5.h>

typedef struct {
    hid_t id, space;
    // An entry in memory is one or two doubles, if the stored type converts to that. Otherwise
    // `reals` is 0, and only a caller who knows the type can set it.
    hid_t type;
    int reals;
    int dimensions;
    int64_t shape[H5S_MAX_RANK];
} Hdf5Dataset;

// Refuses a dataset that needs an unknown filter, or of which parts may be missing. HDF5 reads
// missing parts as zeros, which would pass for a field. Close it whether or not this succeeds.
bool hdf5_dataset_open(Hdf5Dataset *dataset, hid_t file, const char *name, Error *error);
// False if data could not be written. Accepts {0}.
bool hdf5_dataset_close(Hdf5Dataset *dataset);

// Returns the number of dimensions.
int hdf5_shape_of(hid_t space, int64_t shape[H5S_MAX_RANK]);
// The caller closes it.
hid_t hdf5_complex_type(const char *real_name, const char *imaginary_name);

// Its space is one stretch of the file, which stays unwritten if `values` is NULL.
bool hdf5_create_dataset(hid_t file, const char *name, hid_t type, int dimensions,
                         const int64_t *shape, const void *values);

typedef enum { READING, WRITING } Access;
bool hdf5_transfer_box(Access access, const Hdf5Dataset *dataset, Box box, void *values);
// This rank's part of `count` fields, which must be 1 unless the dataset is a stack.
bool hdf5_transfer_fields(Access access, const Hdf5Dataset *dataset, const FieldLayout *layout,
                          int64_t first, int64_t count, double *values);

#endif

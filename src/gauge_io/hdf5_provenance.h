// How our HDF5 files say where their fields come from. The ensemble is in the attributes of /gauge,
// and the sea fermions are in those of /hmc, beside a table of the trajectories that led to the
// fields. A stack of several origins has them in the table /gauge/origins, and each field's place
// among them in /gauge/origin. Nothing here is collective.
#ifndef SCHWINGER_GAUGE_IO_HDF5_PROVENANCE_H
#define SCHWINGER_GAUGE_IO_HDF5_PROVENANCE_H

#include "base/numbers.h"
#include "gauge_io/provenance.h"
#include "hdf5/file.h"

#define GAUGE_FORMAT "schwinger-gauge"
#define GAUGE_GROUP "/gauge"

// All but the sweep. False if HDF5 fails.
bool hdf5_write_provenance(hid_t file, const Provenance *provenance);
// The lowest format_version that can hold it.
FormatVersion hdf5_provenance_version(const Provenance *provenance);
// The room that this takes in a file, at most.
int64_t hdf5_provenance_bytes(const Provenance *provenance);

// Without the sweep. It is unknown if an attribute is missing or damaged.
Provenance hdf5_read_provenance(hid_t file);
// Leaves `origins` empty if the stack of so many fields records none. A message does not name the
// file.
bool hdf5_read_origins(hid_t file, size_t fields, Origins *origins, Error *error);
// Replaces `values` by the table's rows, which must have so many columns, and verifies them.
bool hdf5_read_trajectories(const char *path, int columns, Numbers *values, Error *error);

#endif

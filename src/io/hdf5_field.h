// Lattice fields in HDF5 files: datasets of shape [2][ny][nx], real or complex. Each rank holds
// its own rectangle, as doubles in the order [2][y][x].
#ifndef SCHWINGER_IO_HDF5_FIELD_H
#define SCHWINGER_IO_HDF5_FIELD_H

#include "lattice/lattice.h"

#include <hdf5.h>

// Call before MPI_Init. After a damaged file or a full disk, HDF5's own clean-up at exit or in
// MPI_Finalize can crash or print pages, so this keeps it from being registered.
void hdf5_start(void);

typedef struct {
    const char *format;  // the root attribute that marks a file as ours
    const char *dataset; // its path
    const char *holder;  // the object that has the dataset's `checksum` attribute
    bool is_complex;
} FieldKind;

enum { FORMAT_VERSION = 1 };

static inline size_t reals_per_entry(const FieldKind *kind) {
    return kind->is_complex ? 2 : 1;
}

// Collective. The checksum of the whole field.
uint64_t field_checksum(const Lattice *lattice, const FieldKind *kind, const double *values);

// What the reader and the writer share. The caller closes each identifier.
hid_t hdf5_entry_type(const FieldKind *kind);
hid_t hdf5_access_list(void);
typedef enum { READING, WRITING } Access;
bool hdf5_transfer(Access access, hid_t file, const FieldKind *kind, const Lattice *lattice,
                   double *values);

#endif

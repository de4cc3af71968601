// Fields in HDF5 files, real or complex: datasets of shape [2][ny][nx], or [n] for the vectors of a
// matrix. Each rank holds two boxes (hyperslabs) of a field, one for each direction, spin or block,
// as doubles in the file's order.
#ifndef SCHWINGER_IO_HDF5_FIELD_H
#define SCHWINGER_IO_HDF5_FIELD_H

#include "lattice/lattice.h"
#include "linalg/plain_operator.h"

#include <hdf5.h>

#define GAUGE_GROUP "/gauge"

// Call before MPI_Init. After a damaged file or a full disk, HDF5's own clean-up at exit or in
// MPI_Finalize can crash or print pages, so this keeps it from being registered.
void hdf5_start(void);

// hdf5_silence stops HDF5 from printing errors, and hdf5_restore undoes that. The library needs
// them because its caller may use HDF5 too.
typedef struct {
    bool is_known;
    H5E_auto2_t print;
    void *context;
} Hdf5Printing;

Hdf5Printing hdf5_silence(void);
void hdf5_restore(Hdf5Printing before);

typedef struct {
    const char *format;  // the root attribute that marks a file as ours
    const char *dataset; // its path
    const char *holder;  // the object that has the dataset's `checksum` attribute
    bool is_complex;
    bool is_flat;           // of shape [n]
    bool has_stacks;        // hdf5_stack.h
    bool has_one_component; // of shape [1][ny][nx]
} FieldKind;

// The values of the root attribute format_version.
enum { SINGLE_FIELD_VERSION = 1, STACK_VERSION = 2 };

// Where this rank's boxes lie in the dataset. A flat field has the shape [1][1][n] here.
typedef struct {
    Comm comm;
    hsize_t shape[3];
    hsize_t start[2][3], count[2][3];
    hsize_t most_at_once; // entries in one transfer
} FieldLayout;

FieldLayout lattice_layout(const Lattice *lattice);
// The second box is empty.
FieldLayout one_component_layout(const Lattice *lattice);
FieldLayout flat_layout(const BlockRows *rows);

static inline size_t box_entries(const hsize_t box[3]) {
    return (size_t)(box[0] * box[1] * box[2]);
}

static inline size_t local_entries(const FieldLayout *layout) {
    return box_entries(layout->count[0]) + box_entries(layout->count[1]);
}

static inline int dimensions_of(const FieldKind *kind) {
    return kind->is_flat ? 1 : 3;
}

static inline size_t reals_per_entry(const FieldKind *kind) {
    return kind->is_complex ? 2 : 1;
}

// Collective. The checksum of the whole field.
uint64_t field_checksum(const FieldLayout *layout, const FieldKind *kind, const double *values);

// What the reader and the writer share. The caller closes each identifier.
hid_t hdf5_complex_type(const char *real_name, const char *imaginary_name);
// A double or a pair of them, to which the dataset's entries convert; negative if neither fits.
hid_t hdf5_memory_type(hid_t dataset);
hid_t hdf5_access_list(void);
typedef enum { READING, WRITING } Access;
bool hdf5_transfer(Access access, hid_t file, const FieldKind *kind, const FieldLayout *layout,
                   double *values);

#endif

// Writing fields to HDF5 files. A file gets its name only after it has been read back.
#ifndef SCHWINGER_IO_HDF5_WRITER_H
#define SCHWINGER_IO_HDF5_WRITER_H

#include "io/hdf5_field.h"

typedef struct {
    const FieldKind *kind;
    double *values;
} StoredField;

typedef struct {
    const char *object, *name;
    hid_t type; // a native number type, or H5T_C_S1
    const void *value;
} Attribute;

// Further objects, which rank 0 writes as it creates the file, and the room that they take.
typedef struct {
    bool (*write)(hid_t file, const void *context);
    const void *context;
    int64_t bytes;
} Appendix;

typedef struct {
    int field_count, attribute_count;
    const StoredField *fields; // at most MAX_FIELDS
    const Attribute *attributes;
    // Unless this is NULL, a file that exists is not replaced, and rank 0 is told here if one did.
    bool *existed;
    const Appendix *appendix; // or NULL
} FileContent;

enum { MAX_FIELDS = 2 };

// Collective. Adds the format's marks and each field's checksum.
bool hdf5_write(const char *path, const FieldLayout *layout, const FileContent *content,
                Error *error);

// The parts of that, for files of another layout. None is collective, and an identifier is negative
// after a failure.

enum { METADATA_ROOM = 4096 }; // bytes that hold HDF5's own structures in any file of ours

// With the format's marks. So many bytes at its start are set aside for HDF5's own structures.
hid_t hdf5_create_file(const char *path, const char *format, int version, hsize_t metadata_bytes);
// Its space is one stretch of the file, which is not filled.
hid_t hdf5_create_dataset(hid_t file, const char *name, hid_t type, int dimensions,
                          const hsize_t *shape);
bool hdf5_write_attribute(hid_t file, Attribute a);

#endif

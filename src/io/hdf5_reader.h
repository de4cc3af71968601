// Reading fields and attributes. Every rank opens the file for itself, so a damaged file cannot
// leave some ranks waiting in a collective call that others never reach.
#ifndef SCHWINGER_IO_HDF5_READER_H
#define SCHWINGER_IO_HDF5_READER_H

#include "io/hdf5_field.h"

typedef struct {
    int64_t size[2];
    bool is_ours; // then it has a checksum, or is a stack
    bool is_stack;
    uint64_t checksum;
} FieldHeader;

// Not collective. Opens a file that is ours and of this kind, or foreign, and sets all but the
// size. Returns a negative identifier after a failure.
hid_t hdf5_open_file(const char *path, const FieldKind *kind, FieldHeader *header, Error *error);
// Not collective. Checks the kind's dataset and sets `size`. A message does not name the file.
bool hdf5_check_field(hid_t file, const FieldKind *kind, FieldHeader *header, Error *error);

// Each is false if the attribute is missing, has another type or holds several values.
bool hdf5_read_number(hid_t file, const char *object, const char *name, hid_t type, void *value);
bool hdf5_read_text(hid_t file, const char *object, const char *name, char *text, size_t capacity);

// Collective. Reads a field of the layout's shape, and verifies it if the file is ours.
bool hdf5_read_field(const char *path, const FieldKind *kind, const FieldLayout *layout,
                     double *values, Error *error);

#endif

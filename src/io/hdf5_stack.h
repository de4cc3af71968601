// Our HDF5 files of many gauge fields, which have format_version 2. The dataset /gauge/angles has
// the shape [n][2][ny][nx], and /gauge/labels has a row for each field.
#ifndef SCHWINGER_IO_HDF5_STACK_H
#define SCHWINGER_IO_HDF5_STACK_H

#include "io/gauge_info.h"
#include "io/hdf5_field.h"

// A row of /gauge/labels. HDF5 protects its own structures, but no dataset, so each row has a
// checksum too.
typedef struct {
    FieldLabel label;
    uint64_t label_checksum;
} LabelRow;

LabelRow label_row(FieldLabel label, int64_t index);

// Where the two datasets start in a file, in bytes. Each is one stretch in the machine's byte
// order.
typedef struct {
    int64_t angles, labels;
} StackOffsets;

// Not collective. Creates a file for a stack of that size, count and provenance, and leaves the
// content of its datasets to the caller.
bool hdf5_stack_lay_out(const char *path, const GaugeFileInfo *info, StackOffsets *offsets);

typedef struct Hdf5Stack Hdf5Stack;

// Not collective. Sets the size, the count and the provenance of the first field.
Hdf5Stack *hdf5_stack_open(const char *path, GaugeFileInfo *info, Error *error);
// Collective. Gives this rank's angles [mu][y][x] of a field and its provenance, and verifies both.
bool hdf5_stack_read(Hdf5Stack *stack, int64_t index, const Lattice *lattice, double *angles,
                     Provenance *provenance, Error *error);
// Not collective.
bool hdf5_stack_visit(const Hdf5Stack *stack, ProvenanceVisitor *visit, void *context,
                      Error *error);
// Not collective. Accepts NULL.
void hdf5_stack_close(Hdf5Stack *stack);

// Not collective. If the file is a stack that is cut short, replaces the failure by one that names
// the first field that is not whole.
void hdf5_stack_explain_cut(const char *path, Error *error);

#endif

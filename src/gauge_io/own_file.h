// Reading our own HDF5 files of gauge fields. With format_version 1, the dataset /gauge/angles has
// the shape [2][ny][nx], and the field's label is in attributes. With version 2 the file is a
// stack: the shape is [n][2][ny][nx], and /gauge/labels has a row for each field. Version 3 is
// either of the two.
#ifndef SCHWINGER_GAUGE_IO_OWN_FILE_H
#define SCHWINGER_GAUGE_IO_OWN_FILE_H

#include "files/files.h"
#include "gauge_io/gauge_info.h"
#include "gauge_io/hdf5_provenance.h"
#include "hdf5/dataset.h"
#include "hdf5/file.h"

#define GAUGE_ANGLES GAUGE_GROUP "/angles"
#define GAUGE_LABELS GAUGE_GROUP "/labels"

// HDF5 protects its own structures, but no dataset, so each row of labels has a checksum too.
typedef struct {
    FieldLabel label;
    uint64_t label_checksum;
} LabelRow;

enum { LABELS_AT_ONCE = 256 };

LabelRow label_row(FieldLabel label, int64_t index);
// The caller closes it.
hid_t label_row_type(void);

typedef struct {
    Path path;
    hid_t file;
    bool is_stack;
    int64_t count;
    Hdf5Dataset angles, labels;
    FieldLabel single; // if the file is no stack
    Origins origins;
    Provenance common; // of all fields, if the file records no origins
} OwnFile;

// Takes over `file`. Sets the size, the count and the provenance of the first field.
bool own_file_open(OwnFile *own, hid_t file, const char *path, FormatVersion version,
                   GaugeFileInfo *info, Error *error);
// Collective, unlike the others. Gives this rank's angles [mu][y][x] of a field and its provenance,
// and verifies both.
bool own_file_read(OwnFile *own, int64_t index, const Lattice *lattice, double *angles,
                   Provenance *provenance, Error *error);
// Call it whether or not opening succeeds. Accepts {0}.
void own_file_close(OwnFile *own);

// Opens a file and verifies its labels. `visit` may be NULL.
bool own_file_visit(const char *path, ProvenanceVisitor *visit, void *context, Error *error);

// If the file is a stack that is cut short, replaces the failure by one that names the first field
// that is not whole.
void own_file_explain_cut(const char *path, Error *error);

#endif

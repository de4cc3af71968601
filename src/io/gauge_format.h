// What a file format gives to gauge_file.c. `angles` is this rank's part of an array [mu][y][x].
#ifndef SCHWINGER_IO_GAUGE_FORMAT_H
#define SCHWINGER_IO_GAUGE_FORMAT_H

#include "gauge/gauge.h"
#include "io/files.h"
#include "io/gauge_axes.h"
#include "io/gauge_info.h"
#include "io/hdf5_writer.h"
#include "io/link_array.h"

typedef struct {
    const Gauge *gauge;
    double *angles;
    const Provenance *provenance;
    bool *existed; // as in FileContent; only HDF5 heeds it
} GaugeOutput;

// The error of each function names the file.
typedef struct {
    const char *name;
    const char *container; // the name of the FileKind that such a file is or may be, or NULL
    bool omits_size;
    // Not collective. `info` arrives with the size that is expected, or {0, 0}, and a count of 1. A
    // warning does not name the file.
    bool (*probe)(const char *path, GaugeAxes axes, GaugeFileInfo *info, Error *error);
    // Not collective. Opens a foreign array, by its name unless that is NULL. NULL if the format
    // holds no arrays.
    LinkArray *(*open_array)(const char *path, const char *dataset, Error *error);
    // Reads any other file. Called on all ranks, with a lattice of the probed size. The caller
    // shares any failure.
    void (*read)(const char *path, const GaugeFileInfo *info, const Lattice *lattice,
                 double *angles, Error *error);
    // Collective. NULL if the format is only read.
    bool (*write)(const char *path, const GaugeOutput *output, Error *error);
} GaugeFormat;

extern const GaugeFormat hdf5_gauge_format, text_gauge_format, gzip_gauge_format, ctxt_gauge_format,
    npy_gauge_format, npz_gauge_format;

// By the path's extension, or NULL.
const GaugeFormat *gauge_format_of(const char *path, Error *error);

// Probes and closes what open_array has returned, which may be NULL.
bool probe_array(const char *path, LinkArray *array, GaugeAxes axes, GaugeFileInfo *info,
                 Error *error);

// What our HDF5 files of one field and of many have in common.
extern const FieldKind gauge_field_kind;
enum { ENSEMBLE_ATTRIBUTES = 4 };
// All of a provenance but the sweep. The attributes point into it.
void list_ensemble_attributes(const Provenance *provenance, Attribute *attributes);
Provenance read_provenance(hid_t file, int64_t sweep);

// The start of a NumPy file of so many fields, with doubles in the machine's byte order.
void npy_add_stack_header(Text *header, int64_t count, const int size[2]);

// Where the link at global coordinates belongs in `angles`, or NULL if it is another rank's.
static inline double *own_angle(const Lattice *lattice, double *angles, int mu, int x, int y) {
    const int i = x - lattice->origin[X];
    const int j = y - lattice->origin[Y];
    if (i < 0 || i >= lattice->local[X] || j < 0 || j >= lattice->local[Y])
        return NULL;
    return angles +
           ((size_t)mu * (size_t)lattice->local[Y] + (size_t)j) * (size_t)lattice->local[X] +
           (size_t)i;
}

#endif

// What a file format gives to the reader and the writer of gauge fields. `angles` is this rank's
// part of an array [mu][y][x]. The error of each function names the file, and a warning does not.
#ifndef SCHWINGER_GAUGE_IO_GAUGE_FORMAT_H
#define SCHWINGER_GAUGE_IO_GAUGE_FORMAT_H

#include "base/memory.h"
#include "gauge_io/link_array.h"

// A format is either an array or a sequence of links, which is read from its start every time.
// HDF5 has no functions here, as it may also be one of our own files.
typedef struct {
    const char *name;
    const char *container; // the name of the FileKind that such a file is or may be, or NULL
    bool omits_size;       // its files do not hold the size of the lattice
    // Not collective. Opens an array, by its name unless that is NULL.
    LinkArray *(*open_array)(const char *path, const char *dataset, Error *error);
    // Not collective. Describes a sequence. `info` arrives with the size that is expected, or
    // {0, 0}, and a count of 1.
    bool (*probe)(const char *path, GaugeFileInfo *info, Error *error);
    // Reads a sequence. Called on all ranks, with a lattice of the probed size. The caller shares
    // any failure.
    void (*read)(const char *path, const GaugeFileInfo *info, const Lattice *lattice,
                 double *angles, Error *error);
    // Appends the bytes of a box of the field: of a column [mu][y] for a sequence, and of some rows
    // for an array. NULL if the format is only read.
    void (*encode)(Text *bytes, Box box, const double *angles);
} GaugeFormat;

extern const GaugeFormat hdf5_gauge_format, text_gauge_format, gzip_gauge_format, ctxt_gauge_format,
    npy_gauge_format, npz_gauge_format;

// By the path's extension, or NULL.
const GaugeFormat *gauge_format_of(const char *path, Error *error);

// The start of a NumPy file of a stack of so many fields, or of a single one if that is 0.
void npy_add_header(Text *header, int64_t stack, const int size[2]);

// Collective. NULL after a failure.
static inline double *angles_create(const Lattice *lattice, Error *error) {
    return allocate_together(lattice->grid.comm, 2 * lattice_local_volume(lattice), sizeof(double),
                             error);
}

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

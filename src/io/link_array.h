// Another program's array of links in an open NumPy or HDF5 file: angles or complex numbers, one
// field or a stack, with its axes in any order. Messages do not name the file.
#ifndef SCHWINGER_IO_LINK_ARRAY_H
#define SCHWINGER_IO_LINK_ARRAY_H

#include "gauge/gauge.h"
#include "io/files.h"
#include "io/gauge_axes.h"
#include "io/gauge_info.h"

// How far the modulus of a complex link may be from 1; single precision passes easily.
#define UNIT_MODULUS 1e-4

enum { ARRAY_AXES = 4 };

// A format's own struct begins with this one.
typedef struct LinkArray LinkArray;
struct LinkArray {
    int64_t
        shape[ARRAY_AXES]; // the first axis counts fields, and is 1 if the file has no such axis
    bool is_complex;
    // Gives a box of the array with its last axis fastest, as one or two doubles for each entry.
    bool (*read_box)(LinkArray *array, const int64_t start[ARRAY_AXES],
                     const int64_t count[ARRAY_AXES], double *values, Error *error);
    bool (*verify)(LinkArray *array, Error *error); // against the file's checksum; or NULL
    void (*close)(LinkArray *array);
};

// Sets the shape, or refuses one that fits no order of axes.
bool link_array_set_shape(LinkArray *array, int dimensions, const int64_t *extents, Error *error);

// Not collective. Sets the size and the count, and checks that the axes fit the shape, the links
// and the size that `info` arrives with, unless that is {0, 0}.
bool link_array_probe(LinkArray *array, GaugeAxes axes, GaugeFileInfo *info, Error *error);

// Not collective. Gives this rank's angles [mu][y][x] of a field.
bool link_array_read(LinkArray *array, GaugeAxes axes, int64_t index, const Lattice *lattice,
                     double *angles, Error *error);

// The names of the arrays in a file. Starts as {0}.
typedef struct {
    int64_t count;
    Path list;
} ArrayNames;

void array_names_add(ArrayNames *names, const char *name, size_t length);
// Unless there is exactly one, fails with the list and the advice.
bool array_names_check_one(const ArrayNames *names, const char *advice, Error *error);

#endif

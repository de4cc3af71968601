// Another program's array of links in an open NumPy or HDF5 file: angles or complex numbers, one
// field or a stack, with its axes in any order. Messages do not name the file.
#ifndef SCHWINGER_GAUGE_IO_LINK_ARRAY_H
#define SCHWINGER_GAUGE_IO_LINK_ARRAY_H

#include "files/files.h"
#include "gauge_io/gauge_axes.h"
#include "gauge_io/gauge_info.h"
#include "lattice/field_layout.h"

// How far the modulus of a complex link may be from 1; single precision passes easily.
#define UNIT_MODULUS 1e-4

// A format's own struct begins with this one.
typedef struct LinkArray LinkArray;
struct LinkArray {
    int64_t shape[BOX_AXES]; // the first axis counts fields, and is 1 if the file has no such axis
    bool is_complex;
    // Gives a box of the array with its last axis fastest, as one or two doubles for each entry.
    bool (*read_box)(LinkArray *array, Box box, double *values, Error *error);
    bool (*verify)(LinkArray *array, Error *error); // against the file's checksum; or NULL
    void (*close)(LinkArray *array);
};

// Sets the shape, or refuses one that fits no order of axes.
bool link_array_set_shape(LinkArray *array, int dimensions, const int64_t *extents, Error *error);

// Not collective. Sets the size and the count, and checks that the axes fit the shape, the links
// and the size that `info` arrives with, unless that is {0, 0}.
bool link_array_probe(LinkArray *array, GaugeAxes axes, GaugeFileInfo *info, Error *error);

// Refuses or warns if the samples of `info` show another order than `axes`. `fitting` names it.
void link_array_judge(GaugeAxes axes, const char *fitting, GaugeFileInfo *info, Error *error);

// Not collective. Gives this rank's angles [mu][y][x] of a field.
bool link_array_read(LinkArray *array, GaugeAxes axes, int64_t index, const Lattice *lattice,
                     double *angles, Error *error);

typedef struct {
    int64_t count;
    Phrase list, last;
} ArrayNames;

// Finds the links among the arrays of a file that has none of the expected name. Starts as {0}.
typedef struct {
    ArrayNames all, fitting;
} ArrayChoice;

// An array whose shape cannot be read may hold fields, so that damage never selects another.
void array_choice_add(ArrayChoice *choice, const char *name, bool may_hold_fields);
// The only array that may hold fields, or else the only array, or NULL after a failure. `wanted` is
// NULL, or the name that the user has given in vain.
const char *array_choice_make(const ArrayChoice *choice, const char *wanted, Error *error);

#endif

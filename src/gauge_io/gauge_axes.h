// How to read another program's array of links: the order of its axes, as in "mu y x" with the
// slowest first, and its name in a file of several arrays.
#ifndef SCHWINGER_GAUGE_IO_GAUGE_AXES_H
#define SCHWINGER_GAUGE_IO_GAUGE_AXES_H

#include "lattice/lattice.h"

typedef struct {
    int mu_axis;         // 0, 1 or 2
    bool x_before_y;     // among the other two
    bool time_first;     // mu = 0 is the direction y, which is then written as t
    bool is_given;       // by the user, so a field is read even if another order fits it better
    const char *dataset; // NULL unless the user has named the array
} GaugeAxes;

#define DEFAULT_AXES ((GaugeAxes){0}) // mu y x

// The orders are numbered from 0, which is the default.
enum { AXES_ORDERS = 12 };

static inline GaugeAxes axes_numbered(int number) {
    return (GaugeAxes){number / 4, number & 1, number & 2, .is_given = false};
}

static inline int axes_number(GaugeAxes axes) {
    return 4 * axes.mu_axis + 2 * axes.time_first + axes.x_before_y;
}

static inline const char *axes_name(GaugeAxes axes) {
    static const char *const names[AXES_ORDERS] = {"mu y x", "mu x y", "mu t x", "mu x t",
                                                   "y mu x", "x mu y", "t mu x", "x mu t",
                                                   "y x mu", "x y mu", "t x mu", "x t mu"};
    return names[axes_number(axes)];
}

// The axis that runs along the direction X or Y.
static inline int axis_along(GaugeAxes axes, int direction) {
    const int place = (direction == X) != axes.x_before_y;
    return place + (place >= axes.mu_axis);
}

// Where the links of a rectangle lie in a flat array with these axes.
typedef struct {
    size_t first[2]; // the link in direction X or Y at the rectangle's origin
    size_t step[2];  // to the next site in direction X or Y
} AxesStrides;

static inline AxesStrides axes_strides(GaugeAxes axes, const int extent[2]) {
    size_t shape[3] = {2, 2, 2};
    for (int mu = X; mu <= Y; mu++)
        shape[axis_along(axes, mu)] = (size_t)extent[mu];
    const size_t stride[3] = {shape[1] * shape[2], shape[2], 1};
    AxesStrides strides = {.step = {stride[axis_along(axes, X)], stride[axis_along(axes, Y)]}};
    strides.first[axes.time_first ? X : Y] = stride[axes.mu_axis];
    return strides;
}

static inline size_t link_offset(AxesStrides strides, int mu, int x, int y) {
    return strides.first[mu] + (size_t)x * strides.step[X] + (size_t)y * strides.step[Y];
}

#endif

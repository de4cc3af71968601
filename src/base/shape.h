// The shape of an array with named axes, and the layout of a table that shows such arrays.
#ifndef SCHWINGER_BASE_SHAPE_H
#define SCHWINGER_BASE_SHAPE_H

#include <stdbool.h>
#include <stddef.h>
#include <string.h>

// An array of ANY_LENGTH along its first axis takes all values that are left. Only the companion
// of an observable may have one, because the library must know all lengths beforehand.
enum { MOST_AXES = 4, ANY_LENGTH = -1, SERIES_NAME_CAPACITY = 32 };

// A last axis of this name runs across the columns of a table, and not down its rows.
#define COLUMN_AXIS "column"
// A last axis of this name is a time or a distance, along which the analysis finds a series.
#define TIME_AXIS "t"

typedef struct {
    const char *name; // NULL past the last axis
    int length, first;
} Axis;

// The last axis runs fastest, and a single number has none. A complex entry is two doubles.
typedef struct {
    char name[SERIES_NAME_CAPACITY];
    Axis axes[MOST_AXES];
    bool is_complex;
} Shape;

static inline int axis_count(const Shape *shape) {
    int count = 0;
    while (count < MOST_AXES && shape->axes[count].name)
        count++;
    return count;
}

// NULL unless the last axis has this name.
static inline const Axis *last_axis_if(const Shape *shape, const char *name) {
    const int count = axis_count(shape);
    return count > 0 && strcmp(shape->axes[count - 1].name, name) == 0 ? &shape->axes[count - 1]
                                                                       : NULL;
}

// In doubles. An axis of ANY_LENGTH counts as 1.
static inline size_t shape_size(const Shape *shape) {
    size_t size = 1 + shape->is_complex;
    for (int i = 0; i < axis_count(shape); i++)
        size *= shape->axes[i].length == ANY_LENGTH ? 1 : (size_t)shape->axes[i].length;
    return size;
}

// A table has a row for each index along the axes. `cells` has a letter for each column, which says
// what it holds:
//
//   c  the configuration        k  the same, but empty for a matrix      m  the mass
//   u  the name of the unit     t  the unit's next text                  p  the same, as a path
//   a  the index along the axis that has the column's name
//   n  the array's name. The arrays then follow each other, and otherwise stand side by side
//   g  the next number, with 17 digits     s  with the fewest digits that read back
//   G, S  the same, but NaN is empty       r  rounded to 6 digits        l  as one of `labels`
typedef struct {
    const char *name;
    char header[256], cells[32];
    const char *const *labels;
    bool is_always_written; // even without rows
} Table;

#endif

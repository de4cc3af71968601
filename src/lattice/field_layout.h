// A field as the plain array of doubles that a file holds, and how that array is divided among the
// ranks. A field on a lattice has the shape [component][ny][nx], and a matrix's vector has [n].
#ifndef SCHWINGER_LATTICE_FIELD_LAYOUT_H
#define SCHWINGER_LATTICE_FIELD_LAYOUT_H

#include "lattice/lattice.h"
#include "linalg/plain_operator.h"

enum { BOX_AXES = 4 };

// A part of an array [field][component][y][x]. An array with fewer axes has only the last ones.
typedef struct {
    int64_t start[BOX_AXES], count[BOX_AXES];
} Box;

static inline int64_t box_entries(Box box) {
    return box.count[0] * box.count[1] * box.count[2] * box.count[3];
}

// Of an array with one axis.
static inline Box box_of_rows(int64_t first, int64_t count) {
    return (Box){{0, 0, 0, first}, {1, 1, 1, count}};
}

typedef struct {
    Comm comm;
    int dimensions;
    int reals; // in each entry: 1, or 2 for a complex one
    Box whole;
    Box own[2];           // this rank holds one after the other; only a matrix's vector needs both
    int64_t most_at_once; // entries in one transfer to or from a file
} FieldLayout;

FieldLayout lattice_layout(const Lattice *lattice, int components, int reals);
FieldLayout flat_layout(const BlockRows *rows);

static inline FieldLayout angles_layout(const Lattice *lattice) {
    return lattice_layout(lattice, 2, 1);
}

static inline size_t own_doubles(const FieldLayout *layout) {
    return (size_t)(layout->reals * (box_entries(layout->own[0]) + box_entries(layout->own[1])));
}

// Collective. The checksum of the whole field.
uint64_t field_checksum(const FieldLayout *layout, const double *values);
// Collective. Gives rank 0 a box of the field. The other ranks need that much room too.
void field_gather(const FieldLayout *layout, const double *values, Box box, double *gathered);

#endif

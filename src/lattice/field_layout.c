#include "lattice/field_layout.h"

#include "base/checksum.h"
#include "base/memory.h"

#include <string.h>

// For a transfer of over 2 GiB, HDF5 makes a derived MPI type, on which Open MPI 4 fails.
enum { MOST_ENTRIES_AT_ONCE = (1 << 30) / sizeof(Complex) };

FieldLayout lattice_layout(const Lattice *lattice, int components, int reals) {
    const Box whole = {.count = {1, components, lattice->size[Y], lattice->size[X]}};
    const Box own = {{0, 0, lattice->origin[Y], lattice->origin[X]},
                     {1, components, lattice->local[Y], lattice->local[X]}};
    return (FieldLayout){lattice->grid.comm, 3, reals, whole, {own}, MOST_ENTRIES_AT_ONCE};
}

FieldLayout flat_layout(const BlockRows *rows) {
    const Box whole = box_of_rows(0, rows->size[0] + rows->size[1]);
    const Box upper = box_of_rows(rows->first[0], (int64_t)rows->count[0]);
    const Box lower = box_of_rows(rows->size[0] + rows->first[1], (int64_t)rows->count[1]);
    return (FieldLayout){rows->comm, 1, 2, whole, {upper, lower}, MOST_ENTRIES_AT_ONCE};
}

// Where a row of `part` starts among the entries of a box that contains it.
static int64_t start_of_row(const Box *box, const Box *part, int64_t component, int64_t row) {
    const int64_t y = part->start[2] + row - box->start[2];
    return ((part->start[1] + component - box->start[1]) * box->count[2] + y) * box->count[3] +
           part->start[3] - box->start[3];
}

uint64_t field_checksum(const FieldLayout *layout, const double *values) {
    uint64_t sum = 0;
    for (const Box *own = layout->own; own < layout->own + 2; own++) {
        const size_t width = (size_t)(layout->reals * own->count[3]);
        for (int64_t c = 0; c < own->count[1]; c++)
            for (int64_t y = 0; y < own->count[2]; y++, values += width)
                sum += checksum_of_doubles(values, width,
                                           layout->reals * start_of_row(&layout->whole, own, c, y));
    }
    sum_integers_over_ranks(layout->comm, &sum, 1);
    return sum;
}

void field_gather(const FieldLayout *layout, const double *values, Box box, double *gathered) {
    const int reals = layout->reals;
    const size_t bytes = (size_t)(reals * box_entries(box)) * sizeof *gathered;
    memset(gathered, 0, bytes);
    for (const Box *own = layout->own; own < layout->own + 2; own++) {
        Box common;
        for (int i = 0; i < BOX_AXES; i++) {
            common.start[i] = MAXIMUM(own->start[i], box.start[i]);
            common.count[i] = MINIMUM(own->start[i] + own->count[i], box.start[i] + box.count[i]) -
                              common.start[i];
        }
        for (int64_t c = 0; c < common.count[1] && common.count[3] > 0; c++)
            for (int64_t y = 0; y < common.count[2]; y++)
                memcpy(gathered + reals * start_of_row(&box, &common, c, y),
                       values + reals * start_of_row(own, &common, c, y),
                       (size_t)(reals * common.count[3]) * sizeof *values);
        values += reals * box_entries(*own);
    }
    merge_on_root(layout->comm, gathered, bytes);
}

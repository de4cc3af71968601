#include "io/hdf5_field.h"

#include "base/checksum.h"

#include <string.h>

void hdf5_start(void) {
    H5dont_atexit();
    H5open();
    H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
}

FieldLayout lattice_layout(const Lattice *lattice) {
    FieldLayout layout = {lattice->grid.comm,
                          .shape = {2, (hsize_t)lattice->size[Y], (hsize_t)lattice->size[X]}};
    for (int box = 0; box < 2; box++) {
        layout.start[box][0] = (hsize_t)box;
        layout.count[box][0] = 1;
        for (int mu = X; mu <= Y; mu++) {
            layout.start[box][2 - mu] = (hsize_t)lattice->origin[mu];
            layout.count[box][2 - mu] = (hsize_t)lattice->local[mu];
        }
    }
    return layout;
}

FieldLayout flat_layout(const BlockRows *rows) {
    return (FieldLayout){
        rows->comm,
        {1, 1, (hsize_t)(rows->size[0] + rows->size[1])},
        {{0, 0, (hsize_t)rows->first[0]}, {0, 0, (hsize_t)(rows->size[0] + rows->first[1])}},
        {{1, 1, rows->count[0]}, {1, 1, rows->count[1]}}};
}

uint64_t field_checksum(const FieldLayout *layout, const FieldKind *kind, const double *values) {
    const size_t reals = reals_per_entry(kind);
    uint64_t sum = 0;
    for (int box = 0; box < 2; box++)
        for (hsize_t y = 0; y < layout->count[box][1]; y++) {
            const hsize_t *start = layout->start[box];
            const uint64_t first =
                reals *
                ((start[0] * layout->shape[1] + start[1] + y) * layout->shape[2] + start[2]);
            for (size_t i = 0; i < reals * layout->count[box][2]; i++) {
                uint64_t bits;
                memcpy(&bits, values++, sizeof bits);
                sum += checksum_term(bits, first + i);
            }
        }
    MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_UINT64_T, MPI_SUM, layout->comm);
    return sum;
}

hid_t hdf5_entry_type(const FieldKind *kind) {
    if (!kind->is_complex)
        return H5Tcopy(H5T_NATIVE_DOUBLE);
    const hid_t type = H5Tcreate(H5T_COMPOUND, sizeof(Complex));
    H5Tinsert(type, "r", 0, H5T_NATIVE_DOUBLE);
    H5Tinsert(type, "i", sizeof(double), H5T_NATIVE_DOUBLE);
    return type;
}

hid_t hdf5_access_list(void) {
    const hid_t list = H5Pcreate(H5P_FILE_ACCESS);
    // No file changes once it has its name, so locks would only fail where there are none.
#if H5_VERSION_GE(1, 12, 1) || (H5_VERS_MINOR == 10 && H5_VERSION_GE(1, 10, 7))
    H5Pset_file_locking(list, false, true);
#endif
    return list;
}

// Independent transfers move contiguous rows, with no derived MPI types for a library to get wrong.
bool hdf5_transfer(Access access, hid_t file, const FieldKind *kind, const FieldLayout *layout,
                   double *values) {
    const hid_t dataset = H5Dopen2(file, kind->dataset, H5P_DEFAULT);
    const hid_t type = hdf5_entry_type(kind);
    const hid_t in_file = H5Dget_space(dataset);
    const int dimensions = dimensions_of(kind);
    bool done = H5Sget_simple_extent_ndims(in_file) == dimensions;
    for (int box = 0; box < 2 && done;
         values += reals_per_entry(kind) * box_entries(layout->count[box++])) {
        const hsize_t *count = layout->count[box] + 3 - dimensions;
        if (box_entries(layout->count[box]) == 0)
            continue;
        const hid_t in_memory = H5Screate_simple(dimensions, count, NULL);
        done = H5Sselect_hyperslab(in_file, H5S_SELECT_SET, layout->start[box] + 3 - dimensions,
                                   NULL, count, NULL) >= 0 &&
               (access == READING
                    ? H5Dread(dataset, type, in_memory, in_file, H5P_DEFAULT, values)
                    : H5Dwrite(dataset, type, in_memory, in_file, H5P_DEFAULT, values)) >= 0;
        H5Sclose(in_memory);
    }
    H5Sclose(in_file);
    H5Tclose(type);
    return H5Dclose(dataset) >= 0 && done;
}

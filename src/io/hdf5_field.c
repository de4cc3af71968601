#include "io/hdf5_field.h"

#include "base/checksum.h"
#include "base/memory.h"

#include <stdlib.h>
#include <string.h>

// For a transfer of over 2 GiB, HDF5 makes a derived MPI type, on which Open MPI 4 fails.
enum { MOST_ENTRIES_AT_ONCE = (1 << 30) / sizeof(Complex) };

void hdf5_start(void) {
    // We use no shared file pointers, yet Open MPI sets one up for every file. These two ways to do
    // that make extra files beside ours, and the first overflows a buffer on a long path. The
    // third, `sm`, has to stay, as MPI_File_open fails if all are excluded.
    setenv("OMPI_MCA_sharedfp", "^lockedfile,individual", false);
    H5dont_atexit();
    H5open();
    H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
}

FieldLayout lattice_layout(const Lattice *lattice) {
    FieldLayout layout = {lattice->grid.comm,
                          .shape = {2, (hsize_t)lattice->size[Y], (hsize_t)lattice->size[X]},
                          .most_at_once = MOST_ENTRIES_AT_ONCE};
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

FieldLayout one_component_layout(const Lattice *lattice) {
    FieldLayout layout = lattice_layout(lattice);
    layout.shape[0] = 1;
    layout.start[1][0] = layout.count[1][2] = 0;
    return layout;
}

FieldLayout flat_layout(const BlockRows *rows) {
    return (FieldLayout){
        rows->comm,
        {1, 1, (hsize_t)(rows->size[0] + rows->size[1])},
        {{0, 0, (hsize_t)rows->first[0]}, {0, 0, (hsize_t)(rows->size[0] + rows->first[1])}},
        {{1, 1, rows->count[0]}, {1, 1, rows->count[1]}},
        MOST_ENTRIES_AT_ONCE};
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
            const size_t count = reals * layout->count[box][2];
            sum += checksum_of_doubles(values, count, first);
            values += count;
        }
    sum_integers_over_ranks(layout->comm, &sum, 1);
    return sum;
}

hid_t hdf5_complex_type(const char *real_name, const char *imaginary_name) {
    const hid_t type = H5Tcreate(H5T_COMPOUND, sizeof(Complex));
    H5Tinsert(type, real_name, 0, H5T_NATIVE_DOUBLE);
    H5Tinsert(type, imaginary_name, sizeof(double), H5T_NATIVE_DOUBLE);
    return type;
}

static bool has_float_member(hid_t type, const char *name) {
    const int member = H5Tget_member_index(type, name);
    return member >= 0 && H5Tget_member_class(type, (unsigned)member) == H5T_FLOAT;
}

hid_t hdf5_memory_type(hid_t dataset) {
    static const char *const parts[][2] = {{"r", "i"}, {"re", "im"}, {"real", "imag"}};
    const hid_t stored = H5Dget_type(dataset);
    const H5T_class_t class = H5Tget_class(stored);
    hid_t type = class == H5T_FLOAT ? H5Tcopy(H5T_NATIVE_DOUBLE) : H5I_INVALID_HID;
    for (int i = 0; class == H5T_COMPOUND && type < 0 && i < COUNT_OF(parts); i++)
        if (has_float_member(stored, parts[i][0]) && has_float_member(stored, parts[i][1]))
            type = hdf5_complex_type(parts[i][0], parts[i][1]);
#if H5_VERS_MAJOR >= 2
    if (class == H5T_COMPLEX)
        type = H5Tcomplex_create(H5T_NATIVE_DOUBLE);
#endif
    H5Tclose(stored);
    return type;
}

hid_t hdf5_access_list(void) {
    const hid_t list = H5Pcreate(H5P_FILE_ACCESS);
    // Our files need no lock, as none changes after its renaming, and some file systems have none.
#if H5_VERSION_GE(1, 12, 1) || (H5_VERS_MINOR == 10 && H5_VERSION_GE(1, 10, 7))
    H5Pset_file_locking(list, false, true);
#endif
    return list;
}

typedef struct {
    Access access;
    hid_t dataset, type, in_file;
    int dimensions;
} OpenDataset;

// Each rank transfers its rows independently. Collective transfers use derived MPI types, with
// which some versions of Open MPI corrupt the data.
static bool transfer_piece(const OpenDataset *d, const hsize_t start[3], const hsize_t count[3],
                           double *values) {
    const int skipped = 3 - d->dimensions;
    const hid_t in_memory = H5Screate_simple(d->dimensions, count + skipped, NULL);
    const bool done =
        H5Sselect_hyperslab(d->in_file, H5S_SELECT_SET, start + skipped, NULL, count + skipped,
                            NULL) >= 0 &&
        (d->access == READING
             ? H5Dread(d->dataset, d->type, in_memory, d->in_file, H5P_DEFAULT, values)
             : H5Dwrite(d->dataset, d->type, in_memory, d->in_file, H5P_DEFAULT, values)) >= 0;
    H5Sclose(in_memory);
    return done;
}

bool hdf5_transfer(Access access, hid_t file, const FieldKind *kind, const FieldLayout *layout,
                   double *values) {
    const hid_t dataset = H5Dopen2(file, kind->dataset, H5P_DEFAULT);
    const OpenDataset opened = {access, dataset, hdf5_memory_type(dataset), H5Dget_space(dataset),
                                dimensions_of(kind)};
    const int cut = kind->is_flat ? 2 : 1; // the dimension along which a box is cut into pieces
    bool done = H5Sget_simple_extent_ndims(opened.in_file) == opened.dimensions &&
                H5Tget_size(opened.type) == reals_per_entry(kind) * sizeof(double);
    for (int box = 0; box < 2; box++) {
        const hsize_t *whole = layout->count[box];
        if (box_entries(whole) == 0)
            continue;
        const hsize_t end = layout->start[box][cut] + whole[cut];
        const hsize_t most = layout->most_at_once / (kind->is_flat ? 1 : whole[2]);
        hsize_t start[3];
        hsize_t count[3];
        memcpy(start, layout->start[box], sizeof start);
        memcpy(count, whole, sizeof count);
        for (; done && start[cut] < end; start[cut] += count[cut]) {
            count[cut] = MINIMUM(MAXIMUM(most, 1), end - start[cut]);
            done = transfer_piece(&opened, start, count, values);
            values += reals_per_entry(kind) * box_entries(count);
        }
    }
    H5Sclose(opened.in_file);
    H5Tclose(opened.type);
    return H5Dclose(dataset) >= 0 && done;
}

Hdf5Printing hdf5_silence(void) {
    Hdf5Printing before = {0};
    unsigned is_current = 0;
    H5Eauto_is_v2(H5E_DEFAULT, &is_current);
    // A handler that was set through the old interface cannot be read through the new one.
    before.is_known = is_current && H5Eget_auto2(H5E_DEFAULT, &before.print, &before.context) >= 0;
    if (before.is_known)
        H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
    return before;
}

void hdf5_restore(Hdf5Printing before) {
    if (before.is_known)
        H5Eset_auto2(H5E_DEFAULT, before.print, before.context);
}

#include "io/hdf5_field.h"

#include "base/checksum.h"

#include <string.h>

void hdf5_start(void) {
    H5dont_atexit();
    H5open();
    H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
}

uint64_t field_checksum(const Lattice *lattice, const FieldKind *kind, const double *values) {
    const size_t reals = reals_per_entry(kind);
    uint64_t sum = 0;
    for (int component = 0; component < 2; component++)
        for (int y = 0; y < lattice->local[Y]; y++) {
            const uint64_t first = reals * global_index(lattice, component, 0, y);
            for (size_t i = 0; i < reals * (size_t)lattice->local[X]; i++) {
                uint64_t bits;
                memcpy(&bits, values++, sizeof bits);
                sum += checksum_term(bits, first + i);
            }
        }
    MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_UINT64_T, MPI_SUM, lattice->grid.comm);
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
bool hdf5_transfer(Access access, hid_t file, const FieldKind *kind, const Lattice *lattice,
                   double *values) {
    const hid_t dataset = H5Dopen2(file, kind->dataset, H5P_DEFAULT);
    const hid_t type = hdf5_entry_type(kind);
    const hid_t in_file = H5Dget_space(dataset);
    bool done = H5Sget_simple_extent_ndims(in_file) == 3;
    const hsize_t count[3] = {2, (hsize_t)lattice->local[Y], (hsize_t)lattice->local[X]};
    const hsize_t start[3] = {0, (hsize_t)lattice->origin[Y], (hsize_t)lattice->origin[X]};
    const hid_t in_memory = H5Screate_simple(3, count, NULL);
    done = done && H5Sselect_hyperslab(in_file, H5S_SELECT_SET, start, NULL, count, NULL) >= 0;
    if (done && access == READING)
        done = H5Dread(dataset, type, in_memory, in_file, H5P_DEFAULT, values) >= 0;
    else if (done)
        done = H5Dwrite(dataset, type, in_memory, in_file, H5P_DEFAULT, values) >= 0;
    H5Sclose(in_memory);
    H5Sclose(in_file);
    H5Tclose(type);
    return H5Dclose(dataset) >= 0 && done;
}

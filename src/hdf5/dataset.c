#include "hdf5/dataset.h"

#include "base/memory.h"
#include "hdf5/file.h"

#include <lzf.h>

// LZF is a compression filter that comes with h5py but not with HDF5.
enum { LZF_FILTER = 32000, BEST_LZF_RATIO = 88, FLETCHER_BYTES = 4 };

int hdf5_shape_of(hid_t space, int64_t shape[H5S_MAX_RANK]) {
    hsize_t extents[H5S_MAX_RANK] = {0};
    const int dimensions = H5Sget_simple_extent_dims(space, extents, NULL);
    for (int i = 0; i < H5S_MAX_RANK; i++)
        shape[i] = (int64_t)MINIMUM(extents[i], INT64_MAX);
    return dimensions;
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

// Negative if the entries are neither real nor complex.
static hid_t memory_type(hid_t dataset) {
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

static bool is_all_written(const Hdf5Dataset *dataset, hid_t creation) {
    if (H5Dget_storage_size(dataset->id) == 0)
        return H5Sget_simple_extent_npoints(dataset->space) == 0;
    if (H5Pget_layout(creation) != H5D_CHUNKED)
        return true;
    hsize_t chunk[H5S_MAX_RANK] = {0};
    H5Pget_chunk(creation, H5S_MAX_RANK, chunk);
    double needed = 1;
    for (int i = 0; i < dataset->dimensions; i++) {
        const hsize_t along = ((hsize_t)dataset->shape[i] + chunk[i] - 1) / MAXIMUM(chunk[i], 1);
        needed *= (double)along;
    }
    hsize_t stored = 0;
    H5Dget_num_chunks(dataset->id, dataset->space, &stored);
    return (double)stored >= needed;
}

// values[2] is the size of a chunk, which a checksum may follow. Returns 0 after a failure.
static size_t expand_lzf(unsigned flags, size_t value_count, const unsigned values[], size_t size,
                         size_t *capacity, void **buffer) {
    const unsigned chunk = value_count < 3 ? 0 : values[2];
    const unsigned room = chunk > 0 ? chunk + FLETCHER_BYTES : BEST_LZF_RATIO * (unsigned)size;
    void *out = flags & H5Z_FLAG_REVERSE ? H5allocate_memory(room, false) : NULL;
    if (!out)
        return 0;
    const unsigned expanded = lzf_decompress(*buffer, (unsigned)size, out, room);
    H5free_memory(*buffer);
    *buffer = out;
    *capacity = room;
    return expanded < chunk ? 0 : expanded; // HDF5 would read past the end of a short chunk
}

static void check_filters(hid_t creation, const char *dataset, Error *error) {
    bool is_packed = false;
    for (int i = 0; i < H5Pget_nfilters(creation); i++) {
        char name[64] = "";
        const H5Z_filter_t filter =
            H5Pget_filter2(creation, (unsigned)i, NULL, NULL, NULL, sizeof name, name, NULL);
        is_packed |= filter == H5Z_FILTER_SCALEOFFSET || filter == H5Z_FILTER_NBIT;
        if (filter == LZF_FILTER && H5Zfilter_avail(filter) <= 0)
            H5Zregister(&(H5Z_class2_t){H5Z_CLASS_T_VERS, LZF_FILTER, .decoder_present = 1,
                                        .name = "lzf", .filter = expand_lzf});
        // Packing makes chunks of unknown size, so expand_lzf could not recognise a cut one.
        if (filter == LZF_FILTER && is_packed)
            error_set(error, "%s has LZF over packed numbers; save it with gzip", dataset);
        if (H5Zfilter_avail(filter) <= 0)
            error_set(error,
                      "%s needs the HDF5 filter %d (%s); set HDF5_PLUGIN_PATH, or save it "
                      "with gzip",
                      dataset, filter, name);
    }
}

static bool check_storage(const Hdf5Dataset *dataset, const char *name, Error *error) {
    const hid_t creation = H5Dget_create_plist(dataset->id);
    if (H5Pget_layout(creation) == H5D_VIRTUAL)
        error_set(error, "%s is virtual, so a missing part would read as zeros; save a plain copy",
                  name);
    else if (H5Pget_external_count(creation) > 0)
        error_set(error,
                  "%s lies in other files, so a missing part would read as zeros; save a plain "
                  "copy",
                  name);
    else if (!is_all_written(dataset, creation))
        error_set(error, "%s was created, but not all of it was written", name);
    check_filters(creation, name, error);
    H5Pclose(creation);
    return !error->failed;
}

bool hdf5_dataset_open(Hdf5Dataset *dataset, hid_t file, const char *name, Error *error) {
    *dataset = (Hdf5Dataset){.id = H5Dopen2(file, name, H5P_DEFAULT)};
    if (dataset->id < 0 && hdf5_failure_mentions("bad version number for"))
        return FAIL(error,
                    "%s is damaged or needs a newer HDF5 than this program's %d.%d, as the complex "
                    "type of HDF5 2 does; build with HDF5 2, or save complex numbers as the "
                    "compound type {r, i}, which is h5py's default",
                    name, H5_VERS_MAJOR, H5_VERS_MINOR);
    if (dataset->id < 0)
        return FAIL(error, "the dataset %s is missing or damaged", name);
    dataset->space = H5Dget_space(dataset->id);
    dataset->dimensions = hdf5_shape_of(dataset->space, dataset->shape);
    dataset->type = memory_type(dataset->id);
    dataset->reals = dataset->type < 0 ? 0 : (int)(H5Tget_size(dataset->type) / sizeof(double));
    return check_storage(dataset, name, error);
}

bool hdf5_dataset_close(Hdf5Dataset *dataset) {
    if (dataset->space > 0)
        H5Sclose(dataset->space);
    if (dataset->type > 0)
        H5Tclose(dataset->type);
    const bool is_closed = dataset->id <= 0 || H5Dclose(dataset->id) >= 0;
    *dataset = (Hdf5Dataset){0};
    return is_closed;
}

bool hdf5_create_dataset(hid_t file, const char *name, hid_t type, int dimensions,
                         const int64_t *shape, const void *values) {
    hsize_t extents[BOX_AXES];
    for (int i = 0; i < dimensions; i++)
        extents[i] = (hsize_t)shape[i];
    const hid_t space = H5Screate_simple(dimensions, extents, NULL);
    const hid_t linking = H5Pcreate(H5P_LINK_CREATE);
    const hid_t creation = H5Pcreate(H5P_DATASET_CREATE);
    H5Pset_create_intermediate_group(linking, true);
    H5Pset_alloc_time(creation, H5D_ALLOC_TIME_EARLY);
    H5Pset_fill_time(creation, H5D_FILL_TIME_NEVER);
    const hid_t dataset = H5Dcreate2(file, name, type, space, linking, creation, H5P_DEFAULT);
    const bool is_written =
        !values || H5Dwrite(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, values) >= 0;
    H5Pclose(creation);
    H5Pclose(linking);
    H5Sclose(space);
    return H5Dclose(dataset) >= 0 && is_written;
}

// Each rank transfers its rows independently. Collective transfers use derived MPI types, with
// which some versions of Open MPI corrupt the data.
bool hdf5_transfer_box(Access access, const Hdf5Dataset *dataset, Box box, void *values) {
    const Hdf5Dataset *d = dataset;
    hsize_t start[BOX_AXES];
    hsize_t count[BOX_AXES];
    for (int i = 0; i < d->dimensions; i++) {
        start[i] = (hsize_t)box.start[BOX_AXES - d->dimensions + i];
        count[i] = (hsize_t)box.count[BOX_AXES - d->dimensions + i];
    }
    const hid_t in_memory = H5Screate_simple(d->dimensions, count, NULL);
    const bool done =
        H5Sselect_hyperslab(d->space, H5S_SELECT_SET, start, NULL, count, NULL) >= 0 &&
        (access == READING
             ? H5Dread(d->id, d->type, in_memory, d->space, H5P_DEFAULT, values)
             : H5Dwrite(d->id, d->type, in_memory, d->space, H5P_DEFAULT, values)) >= 0;
    H5Sclose(in_memory);
    return done;
}

// Halves a box along its slowest axis until the pieces are small enough.
static bool transfer_in_pieces(Access access, const Hdf5Dataset *dataset, Box box, int64_t most,
                               double *values) {
    if (box_entries(box) <= most)
        return box_entries(box) == 0 || hdf5_transfer_box(access, dataset, box, values);
    int axis = 0;
    while (axis < BOX_AXES - 1 && box.count[axis] == 1)
        axis++;
    Box rest = box;
    box.count[axis] /= 2;
    rest.start[axis] += box.count[axis];
    rest.count[axis] -= box.count[axis];
    return transfer_in_pieces(access, dataset, box, most, values) &&
           transfer_in_pieces(access, dataset, rest, most,
                              values + dataset->reals * box_entries(box));
}

bool hdf5_transfer_fields(Access access, const Hdf5Dataset *dataset, const FieldLayout *layout,
                          int64_t first, int64_t count, double *values) {
    bool done = dataset->reals == layout->reals && dataset->dimensions <= BOX_AXES;
    for (int i = 0; i < 2 && done; i++) {
        Box box = layout->own[i];
        box.start[0] = first;
        box.count[0] = count;
        done = transfer_in_pieces(access, dataset, box, layout->most_at_once, values);
        values += layout->reals * box_entries(box);
    }
    return done;
}

#include "io/hdf5_reader.h"

#include "base/memory.h"
#include "io/file_kind.h"
#include "io/files.h"
#include "io/hdf5_dataset.h"

#include <inttypes.h>
#include <string.h>

static hid_t open_single_value(hid_t file, const char *object, const char *name) {
    const hid_t attribute = H5Aopen_by_name(file, object, name, H5P_DEFAULT, H5P_DEFAULT);
    const hid_t space = H5Aget_space(attribute);
    const bool single = H5Sget_simple_extent_npoints(space) == 1;
    H5Sclose(space);
    if (single)
        return attribute;
    H5Aclose(attribute);
    return H5I_INVALID_HID;
}

bool hdf5_read_number(hid_t file, const char *object, const char *name, hid_t type, void *value) {
    const hid_t attribute = open_single_value(file, object, name);
    const bool read = H5Aread(attribute, type, value) >= 0;
    H5Aclose(attribute);
    return read;
}

bool hdf5_read_text(hid_t file, const char *object, const char *name, char *text, size_t capacity) {
    const hid_t attribute = open_single_value(file, object, name);
    const hid_t stored = H5Aget_type(attribute);
    const hid_t type = H5Tcopy(stored); // which, unlike the stored one, may be changed
    H5Tclose(stored);
    bool read = H5Tget_class(type) == H5T_STRING;
    if (read && H5Tis_variable_str(type) > 0) { // as h5py writes a str
        char *variable = NULL;
        read = H5Aread(attribute, type, (void *)&variable) >= 0 && variable;
        snprintf(text, capacity, "%s", read ? variable : "");
        H5free_memory(variable);
    } else if (read) {
        read = H5Tset_size(type, capacity) >= 0 && H5Tset_strpad(type, H5T_STR_NULLTERM) >= 0 &&
               H5Aread(attribute, type, text) >= 0;
    }
    H5Tclose(type);
    H5Aclose(attribute);
    return read;
}

static bool has_hdf5_signature(const char *path) {
#if H5_VERSION_GE(1, 12, 0)
    return H5Fis_accessible(path, H5P_DEFAULT) > 0;
#else
    return H5Fis_hdf5(path) > 0;
#endif
}

static void explain_failure_to_open(const char *path, Error *error) {
    const FileKind *kind = file_kind(path);
    if (hdf5_failure_mentions("n't match"))
        error_set(error, "this program has %s open with other properties; close it first", path);
    else if (hdf5_failure_mentions("unable to lock"))
        error_set(error, "cannot lock %s; set HDF5_USE_FILE_LOCKING=FALSE", path);
    else if (has_hdf5_signature(path))
        error_set(error, "%s is cut short or damaged, or another program is writing it", path);
    else if (kind && strcmp(kind->name, "HDF5") != 0)
        error_set(error, "%s is %s", path, kind->description);
    else
        error_set(error, "%s is not an HDF5 file, or its start is damaged", path);
}

static hid_t open_file(const char *path, Error *error) {
    int64_t size;
    FILE *stream = file_open(path, &size, error);
    if (!stream)
        return H5I_INVALID_HID;
    fclose(stream);
    const hid_t access = hdf5_access_list();
    hid_t file = H5Fopen(path, H5F_ACC_RDONLY, access);
    // The library's caller may have the file open, and HDF5 then demands the same properties.
    if (file < 0 && hdf5_failure_mentions("n't match"))
        file = H5Fopen(path, H5F_ACC_RDONLY, H5P_DEFAULT);
    if (file < 0)
        explain_failure_to_open(path, error);
    H5Pclose(access);
    return file;
}

static bool read_format(hid_t file, const FieldKind *kind, FieldHeader *header, Error *error) {
    char format[64] = "";
    const htri_t marked = H5Aexists(file, "format");
    if (marked < 0)
        return FAIL(error, "its root group is damaged");
    if (marked && !hdf5_read_text(file, "/", "format", format, sizeof format) &&
        H5Aexists(file, "format_version") != 0)
        return FAIL(error, "its attribute format is damaged");
    header->is_ours = has_prefix(format, "schwinger-");
    if (!header->is_ours)
        return true;
    if (strcmp(format, kind->format) != 0)
        return FAIL(error, "its format is %s, not %s", format, kind->format);
    int64_t version;
    if (!hdf5_read_number(file, "/", "format_version", H5T_NATIVE_INT64, &version) || version < 1)
        return FAIL(error, "its attribute format_version is missing or damaged");
    const int newest = kind->has_stacks ? STACK_VERSION : SINGLE_FIELD_VERSION;
    if (version > newest)
        return FAIL(error,
                    "it has format_version %" PRId64 ", and this program reads up to %d; "
                    "use a newer schwinger",
                    version, newest);
    header->is_stack = version == STACK_VERSION;
    return header->is_stack ||
           hdf5_read_number(file, kind->holder, "checksum", H5T_NATIVE_UINT64, &header->checksum) ||
           FAIL(error, "the checksum of %s is missing or damaged", kind->dataset);
}

static bool check_type(hid_t dataset, const FieldKind *kind, Error *error) {
    const hid_t type = hdf5_memory_type(dataset);
    const bool fits = H5Tget_size(type) == reals_per_entry(kind) * sizeof(double);
    H5Tclose(type);
    return fits || FAIL(error, "%s must hold %s", kind->dataset,
                        kind->is_complex ? "complex numbers, as the compound type {r, i}"
                                         : "real floating-point numbers");
}

static bool read_shape(hid_t dataset, const FieldKind *kind, FieldHeader *header, Error *error) {
    const hid_t space = H5Dget_space(dataset);
    hsize_t shape[H5S_MAX_RANK] = {0};
    const int dimensions = H5Sget_simple_extent_dims(space, shape, NULL);
    H5Sclose(space);
    if (kind->is_flat) {
        header->size[X] = (int64_t)MINIMUM(shape[0], INT64_MAX);
        header->size[Y] = 1;
        return dimensions == 1 || FAIL(error, "%s must have one dimension", kind->dataset);
    }
    const int first = kind->has_one_component ? 1 : 2;
    if (dimensions != 3)
        return FAIL(error, "%s has %d dimensions, but its shape must be [%d][ny][nx]",
                    kind->dataset, dimensions, first);
    if (shape[0] != (hsize_t)first)
        return FAIL(error, "%s has the shape [%llu][%llu][%llu], but it must be [%d][ny][nx]",
                    kind->dataset, (unsigned long long)shape[0], (unsigned long long)shape[1],
                    (unsigned long long)shape[2], first);
    header->size[X] = (int64_t)MINIMUM(shape[2], INT64_MAX);
    header->size[Y] = (int64_t)MINIMUM(shape[1], INT64_MAX);
    return lattice_check_size(header->size[X], header->size[Y], error);
}

hid_t hdf5_open_file(const char *path, const FieldKind *kind, FieldHeader *header, Error *error) {
    const hid_t file = open_file(path, error);
    if (file < 0)
        return file;
    // A foreign file has no checksum, so only its writer's lock shows that it is incomplete.
    if (read_format(file, kind, header, error) && !header->is_ours && file_is_locked(path))
        error_set(error, "a program has it open for writing; close it there first");
    if (!error->failed)
        return file;
    error_add_context(error, "%s", path);
    H5Fclose(file);
    return H5I_INVALID_HID;
}

bool hdf5_check_field(hid_t file, const FieldKind *kind, FieldHeader *header, Error *error) {
    const hid_t dataset = hdf5_open_dataset(file, kind->dataset, H5P_DEFAULT, error);
    if (dataset < 0)
        return false;
    const bool fits = check_type(dataset, kind, error) &&
                      read_shape(dataset, kind, header, error) &&
                      hdf5_check_storage(dataset, kind->dataset, error);
    H5Dclose(dataset);
    return fits;
}

bool hdf5_read_field(const char *path, const FieldKind *kind, const FieldLayout *layout,
                     double *values, Error *error) {
    FieldHeader header = {0};
    const hid_t file = hdf5_open_file(path, kind, &header, error);
    if (file >= 0) {
        if (!hdf5_check_field(file, kind, &header, error))
            error_add_context(error, "%s", path);
        else if (header.size[X] != (int64_t)layout->shape[2] ||
                 header.size[Y] != (int64_t)layout->shape[1])
            error_set(error, "%s: %s is %" PRId64 " x %" PRId64 ", but must be %llu x %llu", path,
                      kind->dataset, header.size[X], header.size[Y],
                      (unsigned long long)layout->shape[2], (unsigned long long)layout->shape[1]);
        else if (!hdf5_transfer(READING, file, kind, layout, values))
            error_set(error, "%s: the data of %s is damaged", path, kind->dataset);
        H5Fclose(file);
    }
    if (!all_succeeded(layout->comm, error))
        return false;
    if (field_checksum(layout, kind, values) != header.checksum && header.is_ours)
        error_set(error,
                  "%s is damaged: %s does not match its checksum (if you changed it on "
                  "purpose, delete the root attribute 'format')",
                  path, kind->dataset);
    return all_succeeded(layout->comm, error);
}

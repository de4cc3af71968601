#include "hdf5/file.h"

#include "base/memory.h"
#include "files/file_kind.h"
#include "files/files.h"

#include <inttypes.h>
#include <string.h>

void hdf5_start(void) {
    // We use no shared file pointers, yet Open MPI sets one up for every file. These two ways to do
    // that make extra files beside ours, and the first overflows a buffer on a long path. The
    // third, `sm`, has to stay, as MPI_File_open fails if all are excluded.
    setenv("OMPI_MCA_sharedfp", "^lockedfile,individual", false);
    H5dont_atexit();
    H5open();
    H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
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

typedef struct {
    const char *words;
    bool is_found;
} Search;

static herr_t search_entry(unsigned depth, const H5E_error2_t *entry, void *context) {
    (void)depth;
    Search *search = context;
    search->is_found |= entry->desc && strstr(entry->desc, search->words);
    return 0;
}

bool hdf5_failure_mentions(const char *words) {
    Search search = {words, false};
    H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, search_entry, &search);
    return search.is_found;
}

hid_t hdf5_access_list(void) {
    const hid_t list = H5Pcreate(H5P_FILE_ACCESS);
    // Our files need no lock, as none changes after its renaming, and some file systems have none.
#if H5_VERSION_GE(1, 12, 1) || (H5_VERS_MINOR == 10 && H5_VERSION_GE(1, 10, 7))
    H5Pset_file_locking(list, false, true);
#endif
    return list;
}

static void explain_failure_to_open(const char *path, Error *error) {
    const FileKind *kind = file_kind(path);
    if (hdf5_failure_mentions("n't match"))
        error_set(error, "this program has %s open with other properties; close it first", path);
    else if (hdf5_failure_mentions("unable to lock"))
        error_set(error, "cannot lock %s; set HDF5_USE_FILE_LOCKING=FALSE", path);
    else if (kind && strcmp(kind->name, "HDF5") == 0)
        error_set(error, "%s is cut short or damaged, or another program is writing it", path);
    else if (kind)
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

static bool read_format(hid_t file, const char *wanted, FormatVersion newest, FormatVersion *found,
                        Error *error) {
    *found = FOREIGN_FILE;
    char format[64] = "";
    const htri_t marked = H5Aexists(file, "format");
    if (marked < 0)
        return FAIL(error, "its root group is damaged");
    if (marked && !hdf5_read_text(file, "/", "format", format, sizeof format) &&
        H5Aexists(file, "format_version") != 0)
        return FAIL(error, "its attribute format is damaged");
    if (!has_prefix(format, "schwinger-"))
        return true;
    if (strcmp(format, wanted) != 0)
        return FAIL(error, "its format is %s, not %s", format, wanted);
    int64_t version;
    if (!hdf5_read_number(file, "/", "format_version", H5T_NATIVE_INT64, &version) || version < 1)
        return FAIL(error, "its attribute format_version is missing or damaged");
    if (version > newest)
        return FAIL(error,
                    "it has format_version %" PRId64 ", and this program reads up to %d; "
                    "use a newer schwinger",
                    version, newest);
    *found = (FormatVersion)version;
    return true;
}

hid_t hdf5_open_file(const char *path, const char *format, FormatVersion newest,
                     FormatVersion *version, Error *error) {
    const hid_t file = open_file(path, error);
    if (file < 0)
        return file;
    // A foreign file has no checksum, so only its writer's lock shows that it is incomplete.
    if (read_format(file, format, newest, version, error) && *version == FOREIGN_FILE &&
        file_lock(path) == LOCK_IS_HELD)
        error_set(error, "a program has it open for writing; close it there first");
    if (!error->failed)
        return file;
    error_add_context(error, "%s", path);
    H5Fclose(file);
    return H5I_INVALID_HID;
}

bool hdf5_fail_on_damage(const char *path, const char *part, const char *fault, Error *error) {
    return FAIL(error,
                "%s is damaged: %s %s (if you changed it on purpose, delete the root attribute "
                "'format')",
                path, part, fault);
}

bool hdf5_write_attributes(hid_t file, const Attribute *attributes, int count) {
    const hid_t space = H5Screate(H5S_SCALAR);
    bool done = true;
    for (const Attribute *a = attributes; done && a < attributes + count; a++) {
        const hid_t type = H5Tcopy(a->type);
        if (a->type == H5T_C_S1)
            H5Tset_size(type, strlen(a->value) + 1);
        const hid_t attribute = H5Acreate_by_name(file, a->object, a->name, type, space,
                                                  H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT);
        done = H5Awrite(attribute, type, a->value) >= 0;
        done &= H5Aclose(attribute) >= 0;
        H5Tclose(type);
    }
    H5Sclose(space);
    return done;
}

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

bool hdf5_read_checksum(hid_t file, const char *object, uint64_t *checksum, Error *error) {
    return hdf5_read_number(file, object, "checksum", H5T_NATIVE_UINT64, checksum) ||
           FAIL(error, "the checksum of %s is missing or damaged", object);
}

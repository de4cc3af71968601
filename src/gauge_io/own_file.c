#include "gauge_io/own_file.h"

#include "base/checksum.h"

#include <inttypes.h>
#include <sys/stat.h>

enum { LABEL_WORDS = sizeof(FieldLabel) / sizeof(uint64_t) };

LabelRow label_row(FieldLabel label, int64_t index) {
    uint64_t words[LABEL_WORDS];
    memcpy(words, &label, sizeof words);
    LabelRow row = {label, 0};
    for (int i = 0; i < LABEL_WORDS; i++)
        row.label_checksum += checksum_term(words[i], (uint64_t)(LABEL_WORDS * index + i));
    return row;
}

hid_t label_row_type(void) {
    const hid_t type = H5Tcreate(H5T_COMPOUND, sizeof(LabelRow));
    H5Tinsert(type, "checksum", offsetof(LabelRow, label.checksum), H5T_NATIVE_UINT64);
    H5Tinsert(type, "sweep", offsetof(LabelRow, label.sweep), H5T_NATIVE_INT64);
    H5Tinsert(type, "plaquette", offsetof(LabelRow, label.plaquette), H5T_NATIVE_DOUBLE);
    H5Tinsert(type, "charge", offsetof(LabelRow, label.charge), H5T_NATIVE_INT64);
    H5Tinsert(type, "label_checksum", offsetof(LabelRow, label_checksum), H5T_NATIVE_UINT64);
    return type;
}

static bool open_angles(OwnFile *own, int size[2], Error *error) {
    Hdf5Dataset *angles = &own->angles;
    const int64_t *field = angles->shape + own->is_stack;
    if (!hdf5_dataset_open(angles, own->file, GAUGE_ANGLES, error))
        return false;
    own->count = own->is_stack ? angles->shape[0] : 1;
    if (angles->reals != 1)
        return FAIL(error, GAUGE_ANGLES " must hold real floating-point numbers");
    if (angles->dimensions != 3 + own->is_stack || field[0] != 2 || own->count < 1 ||
        own->count > INT64_MAX / LABEL_WORDS)
        return FAIL(error, "with its format_version, " GAUGE_ANGLES " must have the shape %s",
                    own->is_stack ? "[n][2][ny][nx]" : "[2][ny][nx]");
    size[X] = (int)field[2];
    size[Y] = (int)field[1];
    return lattice_check_size(field[2], field[1], error);
}

static bool open_labels(OwnFile *own, Error *error) {
    if (!own->is_stack) {
        if (!hdf5_read_number(own->file, GAUGE_GROUP, "sweep", H5T_NATIVE_INT64,
                              &own->single.sweep))
            own->single.sweep = -1;
        return hdf5_read_checksum(own->file, GAUGE_GROUP, &own->single.checksum, error);
    }
    if (!hdf5_dataset_open(&own->labels, own->file, GAUGE_LABELS, error))
        return false;
    own->labels.type = label_row_type();
    if (own->labels.dimensions != 1 || own->labels.shape[0] != own->count)
        return FAIL(error, GAUGE_LABELS " must have a row for each field (if you changed the "
                                        "fields on purpose, delete the root attribute 'format')");
    return hdf5_read_origins(own->file, (size_t)own->count, &own->origins, error);
}

static bool fail_on_field(const OwnFile *own, int64_t index, const char *fault, Error *error) {
    const Phrase field = phrase("field %" PRId64, index + 1);
    return hdf5_fail_on_damage(own->path.text, own->is_stack ? field.text : GAUGE_ANGLES, fault,
                               error);
}

static bool read_labels(const OwnFile *own, int64_t first, int64_t count, LabelRow *rows,
                        Error *error) {
    if (!own->is_stack) {
        rows->label = own->single;
        return true;
    }
    const bool is_read = hdf5_transfer_box(READING, &own->labels, box_of_rows(first, count), rows);
    for (int64_t i = 0; i < count; i++)
        if (!is_read ||
            label_row(rows[i].label, first + i).label_checksum != rows[i].label_checksum)
            return fail_on_field(own, first + i, "has a label that does not match its checksum",
                                 error);
    return true;
}

static Provenance provenance_of(const OwnFile *own, int64_t index, const LabelRow *row) {
    const Origins *origins = &own->origins;
    Provenance provenance = origins->at ? origins->at[origins->of_field[index]] : own->common;
    provenance.sweep = row->label.sweep;
    return provenance;
}

bool own_file_open(OwnFile *own, hid_t file, const char *path, FormatVersion version,
                   GaugeFileInfo *info, Error *error) {
    const bool is_stack = version == SMEARED_SEA_VERSION
                              ? H5Lexists(file, GAUGE_LABELS, H5P_DEFAULT) != 0
                              : version == STACK_VERSION;
    *own = (OwnFile){path_of("%s", path), file, .is_stack = is_stack};
    LabelRow first = {0};
    if (!open_angles(own, info->size, error) || !open_labels(own, error))
        error_add_context(error, "%s", path);
    if (error->failed || !read_labels(own, 0, 1, &first, error))
        return false;
    if (first.label.sweep >= 0) // a field from another code has none
        own->common = hdf5_read_provenance(file);
    info->count = own->count;
    info->has_checksum = true;
    info->provenance = provenance_of(own, 0, &first);
    return true;
}

bool own_file_read(OwnFile *own, int64_t index, const Lattice *lattice, double *angles,
                   Provenance *provenance, Error *error) {
    const FieldLayout layout = angles_layout(lattice);
    LabelRow row = {0};
    if (index >= own->count)
        error_set(error, "%s changed while it was being read", own->path.text);
    else if (read_labels(own, index, 1, &row, error) &&
             !hdf5_transfer_fields(READING, &own->angles, &layout, index, 1, angles))
        fail_on_field(own, index, "cannot be read", error);
    if (!all_succeeded(layout.comm, error))
        return false;
    *provenance = provenance_of(own, index, &row);
    return field_checksum(&layout, angles) == row.label.checksum ||
           fail_on_field(own, index, "does not match its checksum", error);
}

void own_file_close(OwnFile *own) {
    origins_release(&own->origins);
    hdf5_dataset_close(&own->labels);
    hdf5_dataset_close(&own->angles);
    if (own->file > 0)
        H5Fclose(own->file);
}

bool own_file_visit(const char *path, ProvenanceVisitor *visit, void *context, Error *error) {
    FormatVersion version;
    const hid_t file = hdf5_open_file(path, GAUGE_FORMAT, NEWEST_VERSION, &version, error);
    OwnFile own = {0};
    if (file >= 0)
        own_file_open(&own, file, path, version, &(GaugeFileInfo){0}, error);
    LabelRow rows[LABELS_AT_ONCE] = {0};
    for (int64_t first = 0; first < own.count && !error->failed; first += LABELS_AT_ONCE) {
        const int64_t count = MINIMUM(own.count - first, LABELS_AT_ONCE);
        read_labels(&own, first, count, rows, error);
        for (int64_t i = 0; visit && i < count && !error->failed; i++) {
            const Provenance provenance = provenance_of(&own, first + i, &rows[i]);
            visit(context, &provenance, error);
        }
    }
    own_file_close(&own);
    return !error->failed;
}

// HDF5 refuses a file that is shorter than it says, except with the property that its own tool
// h5clear sets. If that is gone from a later HDF5, the failure stays as it is.
static hid_t open_despite_cut(const char *path) {
    const hid_t access = hdf5_access_list();
    const hid_t file = H5Pset(access, "skip_eof_check", &(hbool_t){true}) >= 0
                           ? H5Fopen(path, H5F_ACC_RDONLY, access)
                           : H5I_INVALID_HID;
    H5Pclose(access);
    return file;
}

void own_file_explain_cut(const char *path, Error *error) {
    struct stat status;
    const bool is_file = stat(path, &status) == 0 && S_ISREG(status.st_mode);
    OwnFile own = {.file = is_file ? open_despite_cut(path) : H5I_INVALID_HID, .is_stack = true};
    int size[2];
    if (H5Lexists(own.file, GAUGE_LABELS, H5P_DEFAULT) > 0 &&
        open_angles(&own, size, &(Error){0}) && H5Dget_offset(own.angles.id) != HADDR_UNDEF) {
        const hsize_t end = (hsize_t)status.st_size;
        const hsize_t bytes = end - MINIMUM(H5Dget_offset(own.angles.id), end);
        const int64_t whole = (int64_t)(bytes / (2 * sizeof(double))) / size[X] / size[Y];
        if (whole < own.count) {
            *error = (Error){0};
            error_set(error,
                      "%s is cut short: it ends before field %" PRId64 " of %" PRId64 " is whole",
                      path, whole + 1, own.count);
        }
    }
    own_file_close(&own);
}

#include "io/hdf5_stack.h"

#include "base/checksum.h"
#include "base/memory.h"
#include "io/gauge_format.h"
#include "io/hdf5_chain.h"
#include "io/hdf5_dataset.h"
#include "io/hdf5_reader.h"
#include "io/hdf5_writer.h"
#include "io/origins.h"

#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>

#define LABELS GAUGE_GROUP "/labels"
enum { STACK_AXES = 4, LABEL_WORDS = sizeof(FieldLabel) / sizeof(uint64_t), LABELS_AT_ONCE = 256 };

struct Hdf5Stack {
    Path path;
    hid_t file, angles, labels, row_type;
    hsize_t shape[H5S_MAX_RANK];
    Origins origins;
    Provenance common; // of all fields, if the stack records no origins
};

LabelRow label_row(FieldLabel label, int64_t index) {
    uint64_t words[LABEL_WORDS];
    memcpy(words, &label, sizeof words);
    LabelRow row = {label, 0};
    for (int i = 0; i < LABEL_WORDS; i++)
        row.label_checksum += checksum_term(words[i], (uint64_t)(LABEL_WORDS * index + i));
    return row;
}

static hid_t create_row_type(void) {
    const hid_t type = H5Tcreate(H5T_COMPOUND, sizeof(LabelRow));
    H5Tinsert(type, "checksum", offsetof(LabelRow, label.checksum), H5T_NATIVE_UINT64);
    H5Tinsert(type, "sweep", offsetof(LabelRow, label.sweep), H5T_NATIVE_INT64);
    H5Tinsert(type, "plaquette", offsetof(LabelRow, label.plaquette), H5T_NATIVE_DOUBLE);
    H5Tinsert(type, "charge", offsetof(LabelRow, label.charge), H5T_NATIVE_INT64);
    H5Tinsert(type, "label_checksum", offsetof(LabelRow, label_checksum), H5T_NATIVE_UINT64);
    return type;
}

// Closes the dataset. Negative if there is none.
static int64_t offset_of(hid_t dataset) {
    const haddr_t offset = H5Dget_offset(dataset);
    return H5Dclose(dataset) < 0 || offset == HADDR_UNDEF ? -1 : (int64_t)offset;
}

static bool is_one_run(const Origins *origins) {
    for (size_t i = 0; i < origins->count; i++)
        if (!is_same_ensemble(origins->at, &origins->at[i]))
            return false;
    return true;
}

// The labels come before the angles, so that a file that is cut still tells what it should hold.
bool hdf5_stack_lay_out(const char *path, const GaugeFileInfo *info, StackOffsets *offsets) {
    const hsize_t shape[STACK_AXES] = {(hsize_t)info->count, 2, (hsize_t)info->size[Y],
                                       (hsize_t)info->size[X]};
    const hid_t file =
        hdf5_create_file(path, gauge_field_kind.format, STACK_VERSION, METADATA_ROOM);
    const hid_t row_type = create_row_type();
    offsets->labels = offset_of(hdf5_create_dataset(file, LABELS, row_type, 1, shape));
    offsets->angles = offset_of(
        hdf5_create_dataset(file, gauge_field_kind.dataset, H5T_NATIVE_DOUBLE, STACK_AXES, shape));
    H5Tclose(row_type);
    Attribute attributes[ENSEMBLE_ATTRIBUTES];
    list_ensemble_attributes(&info->provenance, attributes);
    bool done = offsets->labels >= 0 && offsets->angles >= 0;
    // The last attribute is the seed, which the fields of several runs do not share.
    const Origins *origins = info->provenance.origins;
    for (int i = 0; i < ENSEMBLE_ATTRIBUTES - (origins && !is_one_run(origins)); i++)
        done = done && hdf5_write_attribute(file, attributes[i]);
    done = done && hdf5_write_chain(file, &info->provenance) &&
           (!origins || origins_write(file, origins));
    return H5Fclose(file) >= 0 && done;
}

static int read_shape(hid_t dataset, hsize_t shape[H5S_MAX_RANK]) {
    const hid_t space = H5Dget_space(dataset);
    const int dimensions = H5Sget_simple_extent_dims(space, shape, NULL);
    H5Sclose(space);
    return dimensions;
}

static bool open_datasets(Hdf5Stack *stack, Error *error) {
    const char *name = gauge_field_kind.dataset;
    const hsize_t *shape = stack->shape;
    hsize_t rows[H5S_MAX_RANK];
    stack->angles = hdf5_open_dataset(stack->file, name, H5P_DEFAULT, error);
    stack->labels = hdf5_open_dataset(stack->file, LABELS, H5P_DEFAULT, error);
    stack->row_type = create_row_type();
    if (error->failed)
        return false;
    if (read_shape(stack->angles, stack->shape) != STACK_AXES || shape[1] != 2 || shape[0] < 1 ||
        shape[0] > INT64_MAX / LABEL_WORDS)
        return FAIL(error, "with format_version %d, %s must have the shape [n][2][ny][nx]",
                    STACK_VERSION, name);
    if (read_shape(stack->labels, rows) != 1 || rows[0] != shape[0])
        return FAIL(error, LABELS " must have a row for each field (if you changed the fields on "
                                  "purpose, delete the root attribute 'format')");
    return lattice_check_size((int64_t)MINIMUM(shape[3], INT64_MAX),
                              (int64_t)MINIMUM(shape[2], INT64_MAX), error) &&
           hdf5_check_storage(stack->angles, name, error) &&
           hdf5_check_storage(stack->labels, LABELS, error);
}

// Takes the file over.
static Hdf5Stack *stack_in(hid_t file, const char *path, Error *error) {
    Hdf5Stack *stack = allocate(1, sizeof *stack, error);
    if (!stack) {
        H5Fclose(file);
        return NULL;
    }
    *stack = (Hdf5Stack){path_of("%s", path), .file = file};
    if (open_datasets(stack, error))
        return stack;
    error_add_context(error, "%s", path);
    hdf5_stack_close(stack);
    return NULL;
}

static bool read_box(hid_t dataset, hid_t type, int dimensions, const hsize_t *start,
                     const hsize_t *count, void *values) {
    const hid_t in_file = H5Dget_space(dataset);
    const hid_t in_memory = H5Screate_simple(dimensions, count, NULL);
    const bool read = H5Sselect_hyperslab(in_file, H5S_SELECT_SET, start, NULL, count, NULL) >= 0 &&
                      H5Dread(dataset, type, in_memory, in_file, H5P_DEFAULT, values) >= 0;
    H5Sclose(in_memory);
    H5Sclose(in_file);
    return read;
}

static bool fail_on_field(const Hdf5Stack *stack, int64_t index, const char *what, Error *error) {
    return FAIL(error,
                "%s is damaged: field %" PRId64 " %s (if you changed it on purpose, delete the "
                "root attribute 'format')",
                stack->path.text, index + 1, what);
}

static bool read_labels(const Hdf5Stack *stack, int64_t first, int64_t count, LabelRow *rows,
                        Error *error) {
    const bool read = read_box(stack->labels, stack->row_type, 1, &(hsize_t){(hsize_t)first},
                               &(hsize_t){(hsize_t)count}, rows);
    for (int64_t i = 0; i < count; i++)
        if (!read || label_row(rows[i].label, first + i).label_checksum != rows[i].label_checksum)
            return fail_on_field(stack, first + i, "has a label that does not match its checksum",
                                 error);
    return true;
}

static Provenance provenance_of(const Hdf5Stack *stack, int64_t index, const LabelRow *row) {
    const Origins *origins = &stack->origins;
    Provenance provenance = origins->at ? origins->at[origins->of_field[index]] : stack->common;
    provenance.sweep = row->label.sweep;
    return provenance;
}

Hdf5Stack *hdf5_stack_open(const char *path, GaugeFileInfo *info, Error *error) {
    const hid_t file = hdf5_open_file(path, &gauge_field_kind, &(FieldHeader){0}, error);
    Hdf5Stack *stack = file < 0 ? NULL : stack_in(file, path, error);
    if (stack && !origins_read(file, stack->shape[0], &stack->origins, error))
        error_add_context(error, "%s", path);
    LabelRow first = {0};
    if (!stack || error->failed || !read_labels(stack, 0, 1, &first, error)) {
        hdf5_stack_close(stack);
        return NULL;
    }
    stack->common = read_provenance(file, first.label.sweep);
    *info = (GaugeFileInfo){{(int)stack->shape[3], (int)stack->shape[2]},
                            (int64_t)stack->shape[0],
                            .has_checksum = true,
                            .has_labels = true,
                            .provenance = provenance_of(stack, 0, &first)};
    return stack;
}

bool hdf5_stack_read(Hdf5Stack *stack, int64_t index, const Lattice *lattice, double *angles,
                     Provenance *provenance, Error *error) {
    const FieldLayout layout = lattice_layout(lattice);
    const hsize_t start[STACK_AXES] = {(hsize_t)index, 0, layout.start[0][1], layout.start[0][2]};
    const hsize_t count[STACK_AXES] = {1, 2, layout.count[0][1], layout.count[0][2]};
    LabelRow row = {0};
    if (read_labels(stack, index, 1, &row, error) &&
        !read_box(stack->angles, H5T_NATIVE_DOUBLE, STACK_AXES, start, count, angles))
        fail_on_field(stack, index, "cannot be read", error);
    if (all_succeeded(layout.comm, error) &&
        field_checksum(&layout, &gauge_field_kind, angles) != row.label.checksum)
        fail_on_field(stack, index, "does not match its checksum", error);
    *provenance = provenance_of(stack, index, &row);
    return !error->failed;
}

bool hdf5_stack_visit(const Hdf5Stack *stack, ProvenanceVisitor *visit, void *context,
                      Error *error) {
    const int64_t count = (int64_t)stack->shape[0];
    LabelRow rows[LABELS_AT_ONCE] = {0};
    for (int64_t index = 0; index < count; index++) {
        if (index % LABELS_AT_ONCE == 0 &&
            !read_labels(stack, index, MINIMUM(count - index, LABELS_AT_ONCE), rows, error))
            return false;
        const Provenance provenance = provenance_of(stack, index, &rows[index % LABELS_AT_ONCE]);
        if (!visit(context, &provenance, error))
            return false;
    }
    return true;
}

void hdf5_stack_close(Hdf5Stack *stack) {
    if (!stack)
        return;
    origins_release(&stack->origins);
    H5Tclose(stack->row_type);
    H5Dclose(stack->labels);
    H5Dclose(stack->angles);
    H5Fclose(stack->file);
    free(stack);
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

void hdf5_stack_explain_cut(const char *path, Error *error) {
    struct stat status;
    const hid_t file = stat(path, &status) == 0 && S_ISREG(status.st_mode) ? open_despite_cut(path)
                                                                           : H5I_INVALID_HID;
    Hdf5Stack *stack = file < 0 ? NULL : stack_in(file, path, &(Error){0});
    const haddr_t offset = stack ? H5Dget_offset(stack->angles) : HADDR_UNDEF;
    if (offset != HADDR_UNDEF) {
        const hsize_t bytes = (hsize_t)status.st_size - MINIMUM(offset, (hsize_t)status.st_size);
        const hsize_t whole = bytes / (box_entries(stack->shape + 1) * sizeof(double));
        if (whole < stack->shape[0]) {
            *error = (Error){0};
            error_set(error, "%s is cut short: it ends before field %llu of %llu is whole", path,
                      (unsigned long long)whole + 1, (unsigned long long)stack->shape[0]);
        }
    }
    hdf5_stack_close(stack);
}

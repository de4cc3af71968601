// A single field is written as a stack is, but without the axis that counts fields. Formats other
// than HDF5 pass through rank 0 in pieces, so no rank holds more than its part of a field.
#include "gauge/observables.h"
#include "gauge_io/gauge_file.h"
#include "gauge_io/own_file.h"
#include "hdf5/writer.h"

enum { ANGLES_IN_PIECE = 1 << 15 };

struct StackWriter {
    const GaugeFormat *format;
    FieldLayout layout;
    // For HDF5:
    Hdf5Writer hdf5;
    Hdf5Dataset labels;
    // For the other formats:
    PendingFile file; // on rank 0
    Box piece;        // the first of a field
    double *gathered;
    Text bytes; // that are still to be written
};

// What a file is about to hold.
typedef struct {
    const Lattice *lattice;
    const Provenance *provenance;
    int64_t stack;     // the number of fields, or 0 for a single one
    FieldLabel single; // that one's label
} Contents;

bool gauge_format_is_written(const char *path, Error *error) {
    const GaugeFormat *format = gauge_format_of(path, error);
    return format &&
           (format == &hdf5_gauge_format || format->encode ||
            FAIL(error, "%s: the format %s is read, but not written", path, format->name));
}

bool stack_format_is_written(const char *path, Error *error) {
    const GaugeFormat *format = gauge_format_of(path, &(Error){0});
    return format == &hdf5_gauge_format || format == &npy_gauge_format ||
           FAIL(error, "%s: a stack of fields needs the extension .npy, .h5 or .hdf5", path);
}

// The labels come before the angles, so that a file that is cut still tells what it should hold.
static bool lay_out(hid_t file, const void *contents) {
    const Contents *c = contents;
    const FieldLayout layout = angles_layout(c->lattice);
    const Attribute label[] = {{GAUGE_GROUP, "checksum", H5T_NATIVE_UINT64, &c->single.checksum},
                               {GAUGE_GROUP, "sweep", H5T_NATIVE_INT64, &c->single.sweep},
                               {GAUGE_GROUP, "plaquette", H5T_NATIVE_DOUBLE, &c->single.plaquette},
                               {GAUGE_GROUP, "charge", H5T_NATIVE_INT64, &c->single.charge}};
    const hid_t row_type = label_row_type();
    const bool done =
        (c->stack == 0 || hdf5_create_dataset(file, GAUGE_LABELS, row_type, 1, &c->stack, NULL)) &&
        hdf5_create_fields(file, GAUGE_ANGLES, &layout, c->stack) &&
        (c->stack > 0 || hdf5_write_attributes(file, label, COUNT_OF(label))) &&
        hdf5_write_provenance(file, c->provenance);
    H5Tclose(row_type);
    return done;
}

static bool labels_read_back(const char *path, Error *error) {
    return own_file_visit(path, NULL, NULL, error);
}

static void open_hdf5(StackWriter *writer, const char *path, const Contents *c, Error *error) {
    const Hdf5Content content = {.format = GAUGE_FORMAT,
                                 .layout = writer->layout,
                                 .datasets = {GAUGE_ANGLES},
                                 .stack = c->stack,
                                 .lay_out = lay_out,
                                 .context = c,
                                 .other_bytes = c->stack * (int64_t)sizeof(LabelRow) +
                                                hdf5_provenance_bytes(c->provenance),
                                 .reads_back = c->stack > 0 ? labels_read_back : NULL,
                                 .least_version = hdf5_provenance_version(c->provenance)};
    if (!hdf5_writer_open(&writer->hdf5, path, &content, error) || c->stack == 0 ||
        writer->hdf5.file <= 0)
        return;
    hdf5_dataset_open(&writer->labels, writer->hdf5.file, GAUGE_LABELS, error);
    writer->labels.type = label_row_type();
}

static void write_labels(StackWriter *writer, int64_t count, const FieldLabel *labels,
                         Error *error) {
    const int64_t first = writer->hdf5.added - count;
    LabelRow rows[LABELS_AT_ONCE];
    for (int64_t done = 0; done < count; done += LABELS_AT_ONCE) {
        const Box box = box_of_rows(first + done, MINIMUM(count - done, LABELS_AT_ONCE));
        for (int64_t i = 0; i < box_entries(box); i++)
            rows[i] = label_row(labels[done + i], first + done + i);
        if (!hdf5_transfer_box(WRITING, &writer->labels, box, rows))
            error_set(error, "cannot write %s; is the disk full?", writer->hdf5.path.text);
    }
}

static void open_plain(StackWriter *writer, const char *path, const Contents *c, Error *error) {
    const int *size = c->lattice->size;
    const bool is_numpy = writer->format == &npy_gauge_format;
    const int rows = MINIMUM(MAXIMUM(ANGLES_IN_PIECE / size[X], 1), size[Y]);
    writer->piece =
        is_numpy ? (Box){.count = {1, 1, rows, size[X]}} : (Box){.count = {1, 2, size[Y], 1}};
    writer->gathered = allocate((size_t)box_entries(writer->piece), sizeof(double), error);
    if (is_root(writer->layout.comm) && pending_file_open(&writer->file, path, error) && is_numpy)
        npy_add_header(&writer->bytes, c->stack, size);
}

static void add_to_plain(StackWriter *writer, const double *angles, Error *error) {
    const int64_t *shape = writer->layout.whole.count;
    Text *bytes = &writer->bytes;
    const int64_t *step = writer->piece.count;
    for (int64_t mu = 0; mu < shape[1]; mu += step[1])
        for (int64_t y = 0; y < shape[2]; y += step[2])
            for (int64_t x = 0; x < shape[3]; x += step[3]) {
                const Box box = {{0, mu, y, x},
                                 {1, step[1], MINIMUM(step[2], shape[2] - y), step[3]}};
                field_gather(&writer->layout, angles, box, writer->gathered);
                if (!writer->file.stream)
                    continue;
                writer->format->encode(bytes, box, writer->gathered);
                if (text_is_whole(bytes, error))
                    pending_file_write(&writer->file, bytes->data, bytes->length, error);
                text_clear(bytes);
            }
}

static StackWriter *open_writer(const char *path, const Contents *contents, Error *error) {
    Comm comm = contents->lattice->grid.comm;
    const GaugeFormat *format = gauge_format_of(path, error);
    StackWriter *writer = allocate_together(comm, 1, sizeof *writer, error);
    if (!writer)
        return NULL;
    writer->format = format;
    writer->layout = angles_layout(contents->lattice);
    if (format == &hdf5_gauge_format)
        open_hdf5(writer, path, contents, error);
    else
        open_plain(writer, path, contents, error);
    if (all_succeeded(comm, error))
        return writer;
    stack_writer_close(writer, NULL, error);
    return NULL;
}

StackWriter *stack_writer_open(const char *path, const Lattice *lattice, int64_t count,
                               const Provenance *provenance, Error *error) {
    return stack_format_is_written(path, error)
               ? open_writer(path, &(Contents){lattice, provenance, .stack = count}, error)
               : NULL;
}

bool stack_writer_add(StackWriter *writer, int64_t count, const double *angles,
                      const FieldLabel *labels, Error *error) {
    for (int64_t i = 0; i < count; i++, angles += own_doubles(&writer->layout))
        if (writer->format == &hdf5_gauge_format)
            hdf5_writer_add(&writer->hdf5, angles, labels[i].checksum, error);
        else
            add_to_plain(writer, angles, error);
    if (is_root(writer->layout.comm) && writer->labels.id > 0)
        write_labels(writer, count, labels, error);
    return all_succeeded(writer->layout.comm, error);
}

bool stack_writer_close(StackWriter *writer, bool *existed, Error *error) {
    if (!writer)
        return false;
    Comm comm = writer->layout.comm;
    hdf5_dataset_close(&writer->labels); // a failure shows when they are read back
    if (writer->format == &hdf5_gauge_format)
        hdf5_writer_close(&writer->hdf5, existed, error);
    else
        pending_file_close(&writer->file, error);
    free(writer->bytes.data);
    free(writer->gathered);
    free(writer);
    return all_succeeded(comm, error);
}

FieldLabel stack_export_field(const Gauge *gauge, int64_t sweep, double *angles) {
    const FieldLayout layout = angles_layout(gauge->lattice);
    const GaugeObservables found = gauge_observables(gauge);
    gauge_export(gauge, angles);
    return (FieldLabel){field_checksum(&layout, angles), sweep, found.plaquette, found.charge};
}

bool gauge_file_write(const char *path, const Gauge *gauge, const Provenance *provenance,
                      bool *existed, Error *error) {
    double *angles =
        gauge_format_is_written(path, error) ? angles_create(gauge->lattice, error) : NULL;
    if (!angles)
        return false;
    const int64_t sweep = provenance->known ? provenance->sweep : -1;
    const Contents contents = {gauge->lattice, provenance,
                               .single = stack_export_field(gauge, sweep, angles)};
    StackWriter *writer = open_writer(path, &contents, error);
    if (writer)
        stack_writer_add(writer, 1, angles, &contents.single, error);
    free(angles);
    return stack_writer_close(writer, existed, error);
}

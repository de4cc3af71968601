// Both formats hold the angles as one stretch of bytes, so once a file is laid out they are written
// alike, with plain writes.
#include "io/stack_writer.h"

#include "base/checksum.h"
#include "base/memory.h"
#include "base/ranks.h"
#include "gauge/observables.h"
#include "io/gauge_format.h"
#include "io/hdf5_chain.h"
#include "io/hdf5_stack.h"
#include "io/origins.h"

#include <string.h>

enum { ANGLES_IN_PIECE = 1 << 15 };

struct StackWriter {
    const Lattice *lattice;
    Path path;
    bool has_labels;
    int64_t added;
    uint64_t checksums; // the sum of those of all fields and labels so far
    int64_t piece_rows; // of the lattice
    double *piece;
    // On rank 0:
    Temporary temporary;
    FILE *stream;
    StackOffsets offsets;
};

bool stack_format_is_written(const char *path, Error *error) {
    const GaugeFormat *format = gauge_format_of(path, &(Error){0});
    return format == &hdf5_gauge_format || format == &npy_gauge_format ||
           FAIL(error, "%s: a stack of fields needs the extension .npy, .h5 or .hdf5", path);
}

static int64_t angles_in_field(const StackWriter *writer) {
    return 2 * lattice_volume(writer->lattice);
}

static bool seek(const StackWriter *writer, int64_t offset, Error *error) {
    return !error->failed && (fseeko(writer->stream, (off_t)offset, SEEK_SET) == 0 ||
                              fail_on_file("write", writer->path.text, error));
}

static void put(const StackWriter *writer, const void *items, size_t size, size_t count,
                Error *error) {
    if (!error->failed && fwrite(items, size, count, writer->stream) != count)
        fail_on_file("write", writer->path.text, error);
}

// The space is reserved first, so that a full disk shows at once and with the system's message.
static void create_file(StackWriter *writer, const GaugeFileInfo *info, Error *error) {
    const char *path = writer->path.text;
    const char *temporary = writer->temporary.path.text;
    const int64_t bytes = info->count * angles_in_field(writer) * (int64_t)sizeof(double);
    const Origins *origins = info->provenance.origins;
    const int64_t beside =
        hdf5_chain_bytes(&info->provenance) + (origins ? origins_bytes(origins) : 0);
    const bool has_room = file_reserve(temporary, bytes + (writer->has_labels ? beside : 0));
    if (has_room && writer->has_labels && !hdf5_stack_lay_out(temporary, info, &writer->offsets))
        error_set(error, "cannot write %s: HDF5 could not create it; is the disk full?", path);
    else if (!has_room || !file_reserve(temporary, 0) ||
             !(writer->stream = fopen(temporary, "r+b")))
        fail_on_file("write", path, error);
    if (writer->has_labels)
        return;
    Text header = {0};
    npy_add_stack_header(&header, info->count, info->size);
    if (text_is_whole(&header, error))
        put(writer, header.data, 1, header.length, error);
    writer->offsets.angles = (int64_t)header.length;
    free(header.data);
}

StackWriter *stack_writer_open(const char *path, const Lattice *lattice, int64_t count,
                               const Provenance *provenance, Error *error) {
    Comm comm = lattice->grid.comm;
    StackWriter *writer = allocate_together(comm, 1, sizeof *writer, error);
    if (!writer)
        return NULL;
    *writer = (StackWriter){lattice, path_of("%s", path),
                            gauge_format_of(path, error) == &hdf5_gauge_format,
                            .piece_rows = MAXIMUM(ANGLES_IN_PIECE / lattice->size[X], 1)};
    writer->piece =
        allocate((size_t)(writer->piece_rows * lattice->size[X]), sizeof(double), error);
    if (is_root(comm))
        writer->temporary = temporary_begin(path);
    if (is_root(comm) && stack_format_is_written(path, error) && !error->failed)
        create_file(writer,
                    &(GaugeFileInfo){
                        {lattice->size[X], lattice->size[Y]}, count, .provenance = *provenance},
                    error);
    if (all_succeeded(comm, error))
        return writer;
    stack_writer_close(writer, NULL, error);
    return NULL;
}

FieldLabel stack_export_field(const Gauge *gauge, int64_t sweep, double *angles) {
    const FieldLayout layout = lattice_layout(gauge->lattice);
    const GaugeObservables found = gauge_observables(gauge);
    gauge_export(gauge, angles);
    return (FieldLabel){field_checksum(&layout, &gauge_field_kind, angles), sweep, found.plaquette,
                        found.charge};
}

// Gives rank 0 some rows of the array [field][mu][y]. Each angle is on one rank, and the other
// ranks contribute zeros, so a bitwise OR gathers them.
static const double *gather_rows(const StackWriter *writer, const double *angles, int64_t first,
                                 int64_t rows) {
    const Lattice *lattice = writer->lattice;
    const int *size = lattice->size;
    const int *local = lattice->local;
    Comm comm = lattice->grid.comm;
    if (rank_count(comm) == 1)
        return angles + first * size[X];
    memset(writer->piece, 0, (size_t)(rows * size[X]) * sizeof(double));
    for (int64_t row = first; row < first + rows; row++) {
        const int64_t y = row % size[Y] - lattice->origin[Y];
        if (y >= 0 && y < local[Y])
            memcpy(writer->piece + (row - first) * size[X] + lattice->origin[X],
                   angles + (row / size[Y] * local[Y] + y) * local[X],
                   (size_t)local[X] * sizeof(double));
    }
    merge_on_root(comm, writer->piece, (size_t)(rows * size[X]) * sizeof(double));
    return writer->piece;
}

bool stack_writer_add(StackWriter *writer, int64_t count, const double *angles,
                      const FieldLabel *labels, Error *error) {
    const int *size = writer->lattice->size;
    const int64_t rows = count * 2 * size[Y];
    if (writer->stream)
        seek(writer,
             writer->offsets.angles +
                 writer->added * angles_in_field(writer) * (int64_t)sizeof(double),
             error);
    for (int64_t first = 0; first < rows; first += writer->piece_rows) {
        const int64_t in_piece = MINIMUM(writer->piece_rows, rows - first);
        const double *piece = gather_rows(writer, angles, first, in_piece);
        if (writer->stream)
            put(writer, piece, sizeof *piece, (size_t)(in_piece * size[X]), error);
    }
    const bool writes_labels =
        writer->stream && writer->has_labels &&
        seek(writer, writer->offsets.labels + writer->added * (int64_t)sizeof(LabelRow), error);
    for (int64_t i = 0; i < count; i++) {
        const LabelRow row = label_row(labels[i], writer->added++);
        writer->checksums += row.label.checksum + (writes_labels ? row.label_checksum : 0);
        if (writes_labels)
            put(writer, &row, sizeof row, 1, error);
    }
    return all_succeeded(writer->lattice->grid.comm, error);
}

// Adds up the checksums of what the file holds. What cannot be read leaves the sum short.
static uint64_t sum_stored_checksums(const StackWriter *writer, Error *error) {
    const int64_t in_field = angles_in_field(writer);
    const int64_t in_piece = writer->piece_rows * writer->lattice->size[X];
    uint64_t sum = 0;
    size_t count = seek(writer, writer->offsets.angles, error);
    // Each field has a checksum of its own, so no piece reaches into the next field.
    for (int64_t done = 0; done < writer->added * in_field && count > 0; done += (int64_t)count) {
        const int64_t place = done % in_field;
        count = fread(writer->piece, sizeof(double), (size_t)MINIMUM(in_field - place, in_piece),
                      writer->stream);
        sum += checksum_of_doubles(writer->piece, count, (uint64_t)place);
    }
    if (!writer->has_labels || !seek(writer, writer->offsets.labels, error))
        return sum;
    LabelRow row;
    for (int64_t i = 0; i < writer->added && fread(&row, sizeof row, 1, writer->stream) == 1; i++)
        if (label_row(row.label, i).label_checksum == row.label_checksum)
            sum += row.label_checksum;
    return sum;
}

static bool reads_back(const StackWriter *writer, Error *error) {
    GaugeFileInfo info = {.count = writer->added};
    Error unread = {0};
    const bool is_same = sum_stored_checksums(writer, error) == writer->checksums;
    if (writer->has_labels)
        hdf5_stack_close(hdf5_stack_open(writer->temporary.path.text, &info, &unread));
    return is_same && !unread.failed && info.count == writer->added;
}

static void finish_file(const StackWriter *writer, bool *existed, Error *error) {
    const char *path = writer->path.text;
    if (!error->failed && !reads_back(writer, error))
        error_set(error, "cannot write %s: it does not read back as it was written", path);
    if (writer->stream && fclose(writer->stream) != 0)
        fail_on_file("write", path, error);
    if (existed)
        temporary_commit_once(&writer->temporary, path, existed, error);
    else
        temporary_commit(&writer->temporary, path, error);
}

bool stack_writer_close(StackWriter *writer, bool *existed, Error *error) {
    if (!writer)
        return false;
    Comm comm = writer->lattice->grid.comm;
    if (is_root(comm))
        finish_file(writer, existed, error);
    if (existed)
        broadcast(comm, existed, sizeof *existed);
    free(writer->piece);
    free(writer);
    return all_succeeded(comm, error);
}

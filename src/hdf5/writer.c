// Rank 0 creates the file and reserves its space before any rank writes data. So a full disk shows
// on one rank, outside of collective calls, and with the system's own message. Small fields are
// then written by rank 0 alone, many at a time, and large ones by all ranks through MPI-IO.
#include "hdf5/writer.h"

#include "base/memory.h"

#include <string.h>

enum { MOST_ENTRIES_GATHERED = 2 * 512 * 512, ENTRIES_IN_BUFFER = 1 << 15 };

bool hdf5_create_fields(hid_t file, const char *name, const FieldLayout *layout, int64_t stack) {
    Box all = layout->whole;
    all.count[0] = stack;
    const int dimensions = stack > 0 ? BOX_AXES : layout->dimensions;
    const hid_t type =
        layout->reals == 2 ? hdf5_complex_type("r", "i") : H5Tcopy(H5T_NATIVE_DOUBLE);
    const bool done =
        hdf5_create_dataset(file, name, type, dimensions, all.count + BOX_AXES - dimensions, NULL);
    H5Tclose(type);
    return done;
}

static bool lay_out(const char *path, const Hdf5Content *content) {
    const hid_t access = hdf5_access_list();
    // From this version of the file format on, HDF5 checksums its own structures.
    H5Pset_libver_bounds(access, H5F_LIBVER_V18, H5F_LIBVER_V18);
    // Those of a stack come first, so that a file that is cut still tells what it should hold.
    H5Pset_meta_block_size(access, content->stack > 0 ? METADATA_ROOM : 0);
    H5Pset_small_data_block_size(access, 0);
    const hid_t file = H5Fcreate(path, H5F_ACC_TRUNC, H5P_DEFAULT, access);
    H5Pclose(access);
    const int version = MAXIMUM((int)content->least_version,
                                content->stack > 0 ? STACK_VERSION : SINGLE_FIELD_VERSION);
    const Attribute marks[] = {{"/", "format", H5T_C_S1, content->format},
                               {"/", "format_version", H5T_NATIVE_INT, &version},
                               {"/", "creator", H5T_C_S1, "schwinger " SCHWINGER_VERSION}};
    const bool done = hdf5_write_attributes(file, marks, COUNT_OF(marks)) &&
                      content->lay_out(file, content->context);
    return H5Fclose(file) >= 0 && done;
}

static void create_file(Hdf5Writer *writer, Error *error) {
    const Hdf5Content *c = &writer->content;
    writer->temporary = temporary_begin(writer->path.text);
    const char *temporary = writer->temporary.path.text;
    const int64_t fields = MAXIMUM(c->stack, c->datasets[1] ? 2 : 1);
    const int64_t doubles = fields * c->layout.reals * box_entries(c->layout.whole);
    // HDF5 starts by emptying the file, so the first reservation only asks whether there is room.
    const bool has_room =
        file_reserve(temporary, METADATA_ROOM + c->other_bytes + doubles * (int64_t)sizeof(double));
    if (has_room && !lay_out(temporary, c))
        error_set(error,
                  "cannot write %s: HDF5 could not create it; is the disk full, or does it "
                  "need HDF5_USE_FILE_LOCKING=FALSE?",
                  writer->path.text);
    else if (!has_room || !file_reserve(temporary, 0))
        fail_on_file("write", writer->path.text, error);
}

static hid_t open_together(Comm comm, const char *path) {
    const hid_t access = hdf5_access_list();
    if (!is_alone(comm))
        H5Pset_fapl_mpio(access, comm.mpi, MPI_INFO_NULL);
    hid_t file = H5Fopen(path, H5F_ACC_RDWR, access);
    // ROMIO takes what precedes a colon for the name of a file system, unless it is given one.
    if (strchr(path, ':') && all_agree(comm, file < 0))
        file = H5Fopen(path_of("ufs:%s", path).text, H5F_ACC_RDWR, access);
    H5Pclose(access);
    return file;
}

static bool open_datasets(Hdf5Writer *writer) {
    Error unread = {0};
    for (int i = 0; i < MOST_DATASETS && writer->content.datasets[i]; i++)
        hdf5_dataset_open(&writer->datasets[i], writer->file, writer->content.datasets[i], &unread);
    return !unread.failed;
}

static bool close_file(Hdf5Writer *writer, Access access) {
    bool done = true;
    for (int i = 0; i < MOST_DATASETS; i++)
        done &= hdf5_dataset_close(&writer->datasets[i]);
    // Rank 0's later fsync would not reach the data that other nodes have cached.
    done &= access == READING || H5Fflush(writer->file, H5F_SCOPE_LOCAL) >= 0;
    return H5Fclose(writer->file) >= 0 && done;
}

static bool writes_here(const Hdf5Writer *writer) {
    return !writer->is_gathered || is_root(writer->content.layout.comm);
}

static void fail_on_writing(const Hdf5Writer *writer, Error *error) {
    error_set(error, "cannot write %s; is the disk full?", writer->path.text);
}

bool hdf5_writer_open(Hdf5Writer *writer, const char *path, const Hdf5Content *content,
                      Error *error) {
    const FieldLayout *layout = &content->layout;
    const int64_t entries = box_entries(layout->whole);
    *writer = (Hdf5Writer){*content, path_of("%s", path), .stored = *layout, .capacity = 1};
    // A field that is transferred in pieces is too large for one rank.
    writer->is_gathered = entries <= MINIMUM(MOST_ENTRIES_GATHERED, layout->most_at_once) &&
                          (content->stack > 1 || !is_alone(layout->comm));
    if (writer->is_gathered) {
        writer->stored.comm = COMM_ALONE;
        writer->stored.own[0] = layout->whole;
        writer->stored.own[1] = (Box){0};
        writer->capacity = MAXIMUM(MINIMUM(content->stack, ENTRIES_IN_BUFFER / entries), 1);
    }
    writer->buffer =
        allocate((size_t)writer->capacity * own_doubles(&writer->stored), sizeof(double), error);
    if (is_root(layout->comm))
        create_file(writer, error);
    if (all_succeeded(layout->comm, error) && writes_here(writer)) {
        Comm writers = writer->stored.comm;
        char *temporary = writer->temporary.path.text;
        broadcast(writers, temporary, sizeof(Path));
        // MPI_File_open can hang unless all ranks name the same file.
        if (!all_agree(writers, path_exists(temporary)))
            error_set(error,
                      "cannot write %s: some ranks do not see its folder; use a file system that "
                      "they share",
                      path);
        else if ((writer->file = open_together(writers, temporary)) < 0 || !open_datasets(writer))
            fail_on_writing(writer, error);
    }
    return all_succeeded(layout->comm, error);
}

// Fields are numbered along the stack, or else by their datasets.
static bool transfer(Access access, const Hdf5Writer *writer, int64_t first, int64_t count,
                     double *values) {
    const bool is_stack = writer->content.stack > 0;
    return hdf5_transfer_fields(access, &writer->datasets[is_stack ? 0 : first], &writer->stored,
                                is_stack ? first : 0, count, values);
}

void hdf5_writer_add(Hdf5Writer *writer, const double *values, uint64_t checksum, Error *error) {
    const FieldLayout *layout = &writer->content.layout;
    const int64_t waiting = ++writer->added - writer->written;
    writer->checksums += checksum;
    if (writer->is_gathered)
        field_gather(layout, values, layout->whole,
                     writer->buffer + (size_t)(waiting - 1) * own_doubles(&writer->stored));
    if (waiting < writer->capacity && writer->added < writer->content.stack)
        return;
    if (writes_here(writer) && !transfer(WRITING, writer, writer->written, waiting,
                                         writer->is_gathered ? writer->buffer : (double *)values))
        fail_on_writing(writer, error);
    writer->written = writer->added;
}

// Collective on the ranks that write.
static bool reads_back(Hdf5Writer *writer) {
    const Hdf5Content *content = &writer->content;
    const char *path = writer->temporary.path.text;
    Error unread = {0};
    writer->file =
        hdf5_open_file(path, content->format, NEWEST_VERSION, &(FormatVersion){0}, &unread);
    bool is_read = writer->added >= content->stack && open_datasets(writer);
    uint64_t checksums = 0;
    for (int64_t first = 0; first < writer->added; first += writer->capacity) {
        const int64_t count = MINIMUM(writer->capacity, writer->added - first);
        is_read = is_read && transfer(READING, writer, first, count, writer->buffer);
        for (size_t i = 0; i < (size_t)count; i++)
            checksums +=
                field_checksum(&writer->stored, writer->buffer + i * own_doubles(&writer->stored));
    }
    close_file(writer, READING);
    return is_read && checksums == writer->checksums &&
           (!content->reads_back || !is_root(content->layout.comm) ||
            content->reads_back(path, &unread));
}

bool hdf5_writer_close(Hdf5Writer *writer, bool *existed, Error *error) {
    Comm comm = writer->content.layout.comm;
    const char *path = writer->path.text;
    if (writer->file > 0 && !close_file(writer, WRITING))
        fail_on_writing(writer, error);
    if (all_succeeded(comm, error) && writes_here(writer) && !reads_back(writer))
        error_set(error, "cannot write %s: it does not read back as it was written", path);
    error_share(comm, error);
    if (is_root(comm))
        temporary_commit(&writer->temporary, path, existed, error);
    if (existed)
        broadcast(comm, existed, sizeof *existed);
    free(writer->buffer);
    return all_succeeded(comm, error);
}

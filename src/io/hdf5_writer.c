// Rank 0 creates the file and reserves its space before any rank writes data. So a full disk shows
// on one rank, outside of collective calls, and with the system's own message. A small field is
// then written by rank 0 alone, and a large one by all ranks through MPI-IO.
#include "io/hdf5_writer.h"

#include "base/memory.h"
#include "base/ranks.h"
#include "io/files.h"
#include "io/hdf5_reader.h"

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

enum { MOST_ENTRIES_GATHERED = 2 * 512 * 512 };

bool hdf5_write_attribute(hid_t file, Attribute a) {
    const hid_t type = H5Tcopy(a.type);
    if (a.type == H5T_C_S1)
        H5Tset_size(type, strlen(a.value) + 1);
    const hid_t space = H5Screate(H5S_SCALAR);
    const hid_t attribute = H5Acreate_by_name(file, a.object, a.name, type, space, H5P_DEFAULT,
                                              H5P_DEFAULT, H5P_DEFAULT);
    const bool written = H5Awrite(attribute, type, a.value) >= 0;
    H5Sclose(space);
    H5Tclose(type);
    return H5Aclose(attribute) >= 0 && written;
}

hid_t hdf5_create_dataset(hid_t file, const char *name, hid_t type, int dimensions,
                          const hsize_t *shape) {
    const hid_t space = H5Screate_simple(dimensions, shape, NULL);
    const hid_t linking = H5Pcreate(H5P_LINK_CREATE);
    const hid_t creation = H5Pcreate(H5P_DATASET_CREATE);
    H5Pset_create_intermediate_group(linking, true);
    H5Pset_alloc_time(creation, H5D_ALLOC_TIME_EARLY);
    H5Pset_fill_time(creation, H5D_FILL_TIME_NEVER);
    const hid_t dataset = H5Dcreate2(file, name, type, space, linking, creation, H5P_DEFAULT);
    H5Pclose(creation);
    H5Pclose(linking);
    H5Sclose(space);
    return dataset;
}

static bool create_field(hid_t file, const FieldLayout *layout, const FieldKind *kind) {
    const hid_t type = kind->is_complex ? hdf5_complex_type("r", "i") : H5Tcopy(H5T_NATIVE_DOUBLE);
    const hid_t dataset = hdf5_create_dataset(file, kind->dataset, type, dimensions_of(kind),
                                              layout->shape + 3 - dimensions_of(kind));
    H5Tclose(type);
    return H5Dclose(dataset) >= 0;
}

hid_t hdf5_create_file(const char *path, const char *format, int version, hsize_t metadata_bytes) {
    const hid_t access = hdf5_access_list();
    // From this version of the file format on, HDF5 checksums its own structures.
    H5Pset_libver_bounds(access, H5F_LIBVER_V18, H5F_LIBVER_V18);
    H5Pset_meta_block_size(access, metadata_bytes);
    H5Pset_small_data_block_size(access, 0);
    const hid_t file = H5Fcreate(path, H5F_ACC_TRUNC, H5P_DEFAULT, access);
    H5Pclose(access);
    if (hdf5_write_attribute(file, (Attribute){"/", "format", H5T_C_S1, format}) &&
        hdf5_write_attribute(file, (Attribute){"/", "format_version", H5T_NATIVE_INT, &version}) &&
        hdf5_write_attribute(file,
                             (Attribute){"/", "creator", H5T_C_S1, "schwinger " SCHWINGER_VERSION}))
        return file;
    H5Fclose(file);
    return H5I_INVALID_HID;
}

static bool lay_out(const char *path, const FieldLayout *layout, const FileContent *content,
                    const uint64_t *checksums) {
    const hid_t file =
        hdf5_create_file(path, content->fields[0].kind->format, SINGLE_FIELD_VERSION, 0);
    bool done = file >= 0;
    for (int i = 0; i < content->field_count; i++) {
        const FieldKind *kind = content->fields[i].kind;
        done = done && create_field(file, layout, kind) &&
               hdf5_write_attribute(
                   file, (Attribute){kind->holder, "checksum", H5T_NATIVE_UINT64, &checksums[i]});
    }
    for (int i = 0; i < content->attribute_count; i++)
        done = done && hdf5_write_attribute(file, content->attributes[i]);
    if (content->appendix)
        done = done && content->appendix->write(file, content->appendix->context);
    return H5Fclose(file) >= 0 && done;
}

static void prepare(const char *temporary, const char *path, const FieldLayout *layout,
                    const FileContent *content, const uint64_t *checksums, Error *error) {
    off_t bytes = METADATA_ROOM + (content->appendix ? content->appendix->bytes : 0);
    for (int i = 0; i < content->field_count; i++)
        bytes += (off_t)box_entries(layout->shape) *
                 (off_t)(reals_per_entry(content->fields[i].kind) * sizeof(double));
    // HDF5 starts by emptying the file, so the first reservation only asks whether there is room.
    const bool has_room = file_reserve(temporary, bytes);
    if (has_room && !lay_out(temporary, layout, content, checksums))
        error_set(error,
                  "cannot write %s: HDF5 could not create it; is the disk full, or does it "
                  "need HDF5_USE_FILE_LOCKING=FALSE?",
                  path);
    else if (!has_room || !file_reserve(temporary, 0))
        fail_on_file("write", path, error);
}

// MPI_File_open can hang unless all ranks name the same file.
static bool is_visible(Comm comm, const char *path) {
    const int descriptor = open(path, O_RDWR);
    if (descriptor >= 0)
        close(descriptor);
    return all_agree(comm, descriptor >= 0);
}

static hid_t open_together(Comm comm, const char *path) {
    const hid_t access = hdf5_access_list();
    if (rank_count(comm) > 1)
        H5Pset_fapl_mpio(access, comm.mpi, MPI_INFO_NULL);
    hid_t file = H5Fopen(path, H5F_ACC_RDWR, access);
    // ROMIO takes what precedes a colon for the name of a file system, unless it is given one.
    if (strchr(path, ':') && all_agree(comm, file < 0))
        file = H5Fopen(path_of("ufs:%s", path).text, H5F_ACC_RDWR, access);
    H5Pclose(access);
    return file;
}

static bool write_fields(const char *path, const FieldLayout *layout, const FileContent *content) {
    const hid_t file = open_together(layout->comm, path);
    bool done = true;
    for (int i = 0; i < content->field_count; i++)
        done &= hdf5_transfer(WRITING, file, content->fields[i].kind, layout,
                              content->fields[i].values);
    // Rank 0's later fsync would not reach the data that other nodes have cached.
    done &= H5Fflush(file, H5F_SCOPE_LOCAL) >= 0;
    return H5Fclose(file) >= 0 && done;
}

static bool reads_back(const char *path, const FieldLayout *layout, const FileContent *content,
                       Error *error) {
    for (int i = 0; i < content->field_count; i++) {
        const FieldKind *kind = content->fields[i].kind;
        double *copy = allocate_together(
            layout->comm, local_entries(layout) * reals_per_entry(kind), sizeof *copy, error);
        Error unread = {0};
        const bool same = copy && hdf5_read_field(path, kind, layout, copy, &unread);
        free(copy);
        if (!same)
            return false;
    }
    return true;
}

static bool write_from_all_ranks(const char *path, const FieldLayout *layout,
                                 const FileContent *content, Error *error) {
    Comm comm = layout->comm;
    uint64_t checksums[MAX_FIELDS];
    for (int i = 0; i < content->field_count; i++)
        checksums[i] = field_checksum(layout, content->fields[i].kind, content->fields[i].values);
    Temporary held = is_root(comm) ? temporary_begin(path) : (Temporary){0};
    broadcast(comm, held.path.text, PATH_CAPACITY);
    const char *temporary = held.path.text;
    if (is_root(comm))
        prepare(temporary, path, layout, content, checksums, error);
    if (all_succeeded(comm, error)) {
        if (!is_visible(comm, temporary))
            error_set(error,
                      "cannot write %s: some ranks do not see its folder; use a file system that "
                      "they share",
                      path);
        else if (!all_agree(comm, write_fields(temporary, layout, content)))
            error_set(error, "cannot write %s; is the disk full?", path);
        else if (!reads_back(temporary, layout, content, error))
            error_set(error, "cannot write %s: it does not read back as it was written", path);
    }
    if (is_root(comm) && content->existed)
        temporary_commit_once(&held, path, content->existed, error);
    else if (is_root(comm))
        temporary_commit(&held, path, error);
    return all_succeeded(comm, error);
}

// Copies a rank's boxes to their places in the whole field.
static void place_boxes(const FieldLayout *part, size_t reals, const double *values,
                        double *whole) {
    for (int box = 0; box < 2; box++) {
        const hsize_t *start = part->start[box];
        const size_t width = reals * part->count[box][2];
        for (hsize_t y = 0; y < part->count[box][1]; y++, values += width) {
            const hsize_t row = start[0] * part->shape[1] + start[1] + y;
            memcpy(whole + reals * (row * part->shape[2] + start[2]), values,
                   width * sizeof *values);
        }
    }
}

// Collective. The whole field on rank 0, for free().
static double *gather_field(const FieldLayout *layout, StoredField field, Error *error) {
    Comm comm = layout->comm;
    const size_t reals = reals_per_entry(field.kind);
    const size_t total = is_root(comm) ? reals * box_entries(layout->shape) : 0;
    const int ranks = is_root(comm) ? rank_count(comm) : 0;
    FieldLayout *parts = allocate((size_t)ranks, sizeof *parts, error);
    int *counts = allocate(2 * (size_t)ranks, sizeof *counts, error);
    double *by_rank = allocate(total, sizeof *by_rank, error);
    double *whole = allocate_together(comm, total, sizeof *whole, error);
    if (parts && counts && by_rank && whole) {
        int *offsets = counts + ranks;
        MPI_Gather(layout, sizeof *layout, MPI_BYTE, parts, sizeof *layout, MPI_BYTE, 0, comm.mpi);
        for (int rank = 0; rank < ranks; rank++) {
            counts[rank] = (int)(reals * local_entries(&parts[rank]));
            offsets[rank] = rank == 0 ? 0 : offsets[rank - 1] + counts[rank - 1];
        }
        MPI_Gatherv(field.values, (int)(reals * local_entries(layout)), MPI_DOUBLE, by_rank, counts,
                    offsets, MPI_DOUBLE, 0, comm.mpi);
        for (int rank = 0; rank < ranks; rank++)
            place_boxes(&parts[rank], reals, by_rank + offsets[rank], whole);
    }
    free(by_rank);
    free(counts);
    free(parts);
    return whole;
}

static bool write_from_root(const char *path, const FieldLayout *layout, const FileContent *content,
                            Error *error) {
    const int count = content->field_count;
    StoredField fields[MAX_FIELDS] = {content->fields[0]}; // a file has at least one
    for (int i = 0; i < count; i++)
        fields[i] =
            (StoredField){content->fields[i].kind, gather_field(layout, content->fields[i], error)};
    const hsize_t *shape = layout->shape;
    // A flat field is all in the first box, and leaves the second empty.
    const FieldLayout whole = {COMM_ALONE,
                               {shape[0], shape[1], shape[2]},
                               {{0, 0, 0}, {shape[0] - 1, 0, 0}},
                               {{1, shape[1], shape[2]}, {1, shape[1], (shape[0] - 1) * shape[2]}},
                               layout->most_at_once};
    FileContent gathered = *content;
    gathered.field_count = count;
    gathered.fields = fields;
    if (is_root(layout->comm) && !error->failed)
        write_from_all_ranks(path, &whole, &gathered, error);
    for (int i = 0; i < count; i++)
        free(fields[i].values);
    return all_succeeded(layout->comm, error);
}

bool hdf5_write(const char *path, const FieldLayout *layout, const FileContent *content,
                Error *error) {
    // A field that is transferred in pieces is too large for one rank.
    const size_t most_gathered = MINIMUM(MOST_ENTRIES_GATHERED, layout->most_at_once);
    return rank_count(layout->comm) > 1 && box_entries(layout->shape) <= most_gathered
               ? write_from_root(path, layout, content, error)
               : write_from_all_ranks(path, layout, content, error);
}

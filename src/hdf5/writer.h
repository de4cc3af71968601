// Writing fields to an HDF5 file, one after the other. The file gets its name only after it has
// been read back. All functions are collective, except hdf5_create_fields.
#ifndef SCHWINGER_HDF5_WRITER_H
#define SCHWINGER_HDF5_WRITER_H

#include "files/files.h"
#include "hdf5/dataset.h"
#include "hdf5/file.h"

enum { MOST_DATASETS = 2 };
enum { METADATA_ROOM = 4096 }; // bytes that hold HDF5's own structures in any file of ours

// What a file will hold: a single field in each of its datasets, or a stack of them in the first.
typedef struct {
    const char *format;
    FieldLayout layout;
    const char *datasets[MOST_DATASETS]; // in the order of their fields; the second may be NULL
    int64_t stack;                       // the number of its fields, or 0 for single fields
    // Rank 0 calls this to create the datasets, and to write everything but their data.
    bool (*lay_out)(hid_t file, const void *context);
    const void *context;
    int64_t other_bytes; // the room that it needs beside the fields, at most
    // Rank 0 calls this to verify whatever else the closed file holds. It may be NULL.
    bool (*reads_back)(const char *path, Error *error);
    FormatVersion least_version; // that the rest of the file needs
} Hdf5Content;

typedef struct {
    Hdf5Content content;
    Path path;
    Temporary temporary;
    bool is_gathered;   // rank 0 writes alone
    FieldLayout stored; // how the ranks that write divide a field
    hid_t file;         // positive on those ranks, while it is open
    Hdf5Dataset datasets[MOST_DATASETS];
    double *buffer; // for `capacity` fields in the stored layout
    int64_t capacity, added, written;
    uint64_t checksums; // the sum of those of all fields so far
} Hdf5Writer;

// For `lay_out`.
bool hdf5_create_fields(hid_t file, const char *name, const FieldLayout *layout, int64_t stack);

// Close the writer whether or not this succeeds.
bool hdf5_writer_open(Hdf5Writer *writer, const char *path, const Hdf5Content *content,
                      Error *error);
// Takes this rank's part of a field. A failure may be known only to some ranks.
void hdf5_writer_add(Hdf5Writer *writer, const double *values, uint64_t checksum, Error *error);
// Gives the file its name, or removes it if `error` holds a failure. Unless `existed` is NULL, a
// file that has that name stays, and `existed` says so.
bool hdf5_writer_close(Hdf5Writer *writer, bool *existed, Error *error);

#endif

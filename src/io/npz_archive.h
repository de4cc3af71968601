// NumPy's .npz: a zip archive of .npy files, stored or deflated.
#ifndef SCHWINGER_IO_NPZ_ARCHIVE_H
#define SCHWINGER_IO_NPZ_ARCHIVE_H

#include "io/byte_stream.h"

typedef struct {
    char *name;       // without .npy
    int64_t place;    // in the directory
    ZipMember member; // whose start is still that of the local header
    int64_t flags, method;
} NpzEntry;

// Starts as {0}.
typedef struct {
    NpzEntry *at;
    size_t count, capacity;
} NpzDirectory;

// Lists the arrays by name. Of several with one name, the last counts, as in NumPy. Release the
// directory whether or not this succeeds.
bool npz_list(ByteStream *stream, NpzDirectory *directory, Error *error);
void npz_directory_release(NpzDirectory *directory);
// NULL if there is no such array.
const NpzEntry *npz_find(const NpzDirectory *directory, const char *name);

// Narrows the stream of an archive to one array.
bool npz_enter(ByteStream *stream, const NpzEntry *entry, Error *error);

#endif

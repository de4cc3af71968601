// Reading at any offset in a file, or in a member of a zip archive. In compressed data, going
// forward costs the bytes that are skipped, and going back starts again from the beginning.
// Messages do not name the file.
#ifndef SCHWINGER_FILES_BYTE_STREAM_H
#define SCHWINGER_FILES_BYTE_STREAM_H

#include "base/error.h"

#include <stdio.h>
#include <zip.h>

// Starts as {0}. Release it whether or not opening succeeds.
typedef struct {
    int64_t size; // when unpacked
    FILE *file;   // NULL for a member of an archive
    zip_t *archive;
    zip_uint64_t index;
    zip_file_t *member;
    bool is_compressed;
    unsigned char
        *window; // holds the bytes from `first` up to `end`, which is where reading goes on
    int64_t first, end, capacity;
} ByteStream;

// This one message does name the file.
bool byte_stream_open(ByteStream *stream, const char *path, Error *error);
// The archive must outlive the stream.
bool byte_stream_open_member(ByteStream *stream, zip_t *archive, zip_uint64_t index, Error *error);
void byte_stream_release(ByteStream *stream);

// Makes going back cheap, at the cost of holding compressed data unpacked in memory.
bool byte_stream_keep_all(ByteStream *stream, Error *error);

// At most 128 KiB, which stay valid until the next call. NULL after a failure.
const unsigned char *byte_stream_at(ByteStream *stream, int64_t offset, int64_t count,
                                    Error *error);

// Compares a member with its CRC. A plain file has none, and passes.
bool byte_stream_verify(ByteStream *stream, Error *error);

#endif

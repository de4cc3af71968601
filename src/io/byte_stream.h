// Reading at any offset in a file, or in a member of a zip archive. In deflated data, going forward
// costs the bytes that are skipped, and going back starts again from the beginning.
// Messages do not name the file.
#ifndef SCHWINGER_IO_BYTE_STREAM_H
#define SCHWINGER_IO_BYTE_STREAM_H

#include "base/error.h"

#include <stddef.h>
#include <stdint.h>

enum { MOST_BYTES_AT_ONCE = 1 << 17 };

typedef struct ByteStream ByteStream;

typedef struct {
    int64_t start, stored_size; // in the archive
    int64_t size;               // when unpacked
    bool is_deflated;
    uint32_t crc;
} ZipMember;

// Of a whole file. This one message does name the file.
ByteStream *byte_stream_open(const char *path, Error *error);
void byte_stream_close(ByteStream *stream);
int64_t byte_stream_size(const ByteStream *stream);

// From here on, offsets count within the unpacked member.
bool byte_stream_enter(ByteStream *stream, ZipMember member, Error *error);
// Makes going back cheap, at the cost of holding deflated data in memory.
bool byte_stream_keep_all(ByteStream *stream, Error *error);

// `count` bytes, which stay valid until the next call. NULL after a failure.
const unsigned char *byte_stream_at(ByteStream *stream, int64_t offset, size_t count, Error *error);

// Compares a member with its CRC. A plain file has none, and passes.
bool byte_stream_verify(ByteStream *stream, Error *error);

#endif

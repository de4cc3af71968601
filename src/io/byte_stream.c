#include "io/byte_stream.h"

#include "base/memory.h"
#include "io/files.h"

#include <errno.h>
#include <string.h>
#include <zlib.h>

enum { READ_AHEAD = 1 << 12, INPUT_BYTES = 1 << 16 };

struct ByteStream {
    FILE *file;
    ZipMember member; // or the whole file
    bool has_crc;
    uLong crc; // of the bytes before crc_end
    int64_t crc_end;
    unsigned char *window; // holds the bytes from `first` up to `end`
    int64_t first, end, capacity;
    z_stream inflater;
    int64_t input_end; // how much of the deflated data has been fetched
    unsigned char input[INPUT_BYTES];
};

ByteStream *byte_stream_open(const char *path, Error *error) {
    ByteStream *stream = allocate(1, sizeof *stream, error);
    if (!stream)
        return NULL;
    stream->capacity = MOST_BYTES_AT_ONCE;
    stream->window = allocate(MOST_BYTES_AT_ONCE, 1, error);
    stream->file = file_open(path, &stream->member.size, error);
    if (stream->window && stream->file)
        return stream;
    byte_stream_close(stream);
    return NULL;
}

void byte_stream_close(ByteStream *stream) {
    if (!stream)
        return;
    if (stream->file)
        fclose(stream->file);
    if (stream->member.is_deflated)
        inflateEnd(&stream->inflater);
    free(stream->window);
    free(stream);
}

int64_t byte_stream_size(const ByteStream *stream) {
    return stream->member.size;
}

bool byte_stream_enter(ByteStream *stream, ZipMember member, Error *error) {
    stream->member = member;
    stream->has_crc = true;
    stream->first = stream->end = 0;
    // The negative window size asks zlib for data without a header, as zip archives hold it.
    return !member.is_deflated || inflateInit2(&stream->inflater, -MAX_WBITS) == Z_OK ||
           FAIL(error, "out of memory while starting zlib");
}

bool byte_stream_keep_all(ByteStream *stream, Error *error) {
    if (!stream->member.is_deflated || stream->member.size <= stream->capacity)
        return true;
    unsigned char *window = allocate((size_t)stream->member.size, 1, error);
    if (!window)
        return false;
    memcpy(window, stream->window, (size_t)(stream->end - stream->first));
    free(stream->window);
    stream->window = window;
    stream->capacity = stream->member.size;
    return true;
}

static bool read_stored(ByteStream *stream, int64_t offset, int64_t count, unsigned char *bytes,
                        Error *error) {
    if (fseeko(stream->file, stream->member.start + offset, SEEK_SET) == 0 &&
        fread(bytes, 1, (size_t)count, stream->file) == (size_t)count)
        return true;
    return feof(stream->file) ? FAIL(error, "it is cut short")
                              : FAIL(error, "cannot read on: %s", strerror(errno));
}

static void extend_crc(ByteStream *stream) {
    if (!stream->has_crc || stream->crc_end < stream->first || stream->crc_end >= stream->end)
        return;
    stream->crc = crc32(stream->crc, stream->window + (stream->crc_end - stream->first),
                        (uInt)(stream->end - stream->crc_end));
    stream->crc_end = stream->end;
}

// Unpacks some more. If the window is full, it first drops the bytes before `keep_from`.
static bool inflate_more(ByteStream *stream, int64_t keep_from, Error *error) {
    z_stream *z = &stream->inflater;
    if (stream->end - stream->first == stream->capacity) {
        const int64_t first = MINIMUM(keep_from, stream->end);
        memmove(stream->window, stream->window + (first - stream->first),
                (size_t)(stream->end - first));
        stream->first = first;
    }
    if (z->avail_in == 0) {
        const int64_t count = MINIMUM(INPUT_BYTES, stream->member.stored_size - stream->input_end);
        if (!read_stored(stream, stream->input_end, count, stream->input, error))
            return false;
        z->next_in = stream->input;
        z->avail_in = (uInt)count;
        stream->input_end += count;
    }
    const int64_t limit = MINIMUM(stream->first + stream->capacity, stream->member.size);
    z->next_out = stream->window + (stream->end - stream->first);
    z->avail_out = (uInt)MINIMUM(limit - stream->end, MOST_BYTES_AT_ONCE);
    const int status = inflate(z, Z_NO_FLUSH);
    stream->end = stream->first + (z->next_out - stream->window);
    extend_crc(stream);
    return status == Z_OK || (status == Z_STREAM_END && stream->end == stream->member.size) ||
           FAIL(error, "its compressed data is damaged");
}

static bool move_window(ByteStream *stream, int64_t offset, int64_t count, Error *error) {
    if (!stream->member.is_deflated) {
        count = MINIMUM(MAXIMUM(count, READ_AHEAD), stream->member.size - offset);
        stream->first = stream->end = offset;
        if (!read_stored(stream, offset, count, stream->window, error))
            return false;
        stream->end += count;
        extend_crc(stream);
        return true;
    }
    if (offset < stream->first) {
        inflateReset(&stream->inflater);
        stream->inflater.avail_in = 0;
        stream->first = stream->end = stream->input_end = 0;
    }
    while (stream->end < offset + count)
        if (!inflate_more(stream, offset, error))
            return false;
    return true;
}

const unsigned char *byte_stream_at(ByteStream *stream, int64_t offset, size_t count,
                                    Error *error) {
    if (offset < 0 || count > MOST_BYTES_AT_ONCE || offset > stream->member.size - (int64_t)count) {
        error_set(error, "it is cut short or damaged");
        return NULL;
    }
    const bool is_there = offset >= stream->first && offset + (int64_t)count <= stream->end;
    return is_there || move_window(stream, offset, (int64_t)count, error)
               ? stream->window + (offset - stream->first)
               : NULL;
}

bool byte_stream_verify(ByteStream *stream, Error *error) {
    if (!stream->has_crc)
        return true;
    while (stream->crc_end < stream->member.size) {
        const int64_t count = MINIMUM(stream->member.size - stream->crc_end, INPUT_BYTES);
        if (!move_window(stream, stream->crc_end, count, error))
            return false;
    }
    return stream->crc == stream->member.crc ||
           FAIL(error, "it is damaged: its data does not match its CRC");
}

#include "files/byte_stream.h"

#include "base/memory.h"
#include "files/files.h"

#include <errno.h>
#include <string.h>

enum { READ_AHEAD = 1 << 12, WINDOW_BYTES = 1 << 17 };

static bool create_window(ByteStream *stream, int64_t bytes, Error *error) {
    free(stream->window);
    stream->capacity = bytes;
    stream->window = allocate((size_t)bytes, 1, error);
    return stream->window;
}

static bool restart_member(ByteStream *stream, Error *error) {
    if (stream->member)
        zip_fclose(stream->member);
    stream->first = stream->end = 0;
    stream->member = zip_fopen_index(stream->archive, stream->index, 0);
    return stream->member ||
           FAIL(error, "its array cannot be unpacked: %s", zip_strerror(stream->archive));
}

bool byte_stream_open(ByteStream *stream, const char *path, Error *error) {
    stream->file = file_open(path, &stream->size, error);
    return stream->file && create_window(stream, WINDOW_BYTES, error);
}

bool byte_stream_open_member(ByteStream *stream, zip_t *archive, zip_uint64_t index, Error *error) {
    zip_stat_t status = {0};
    zip_stat_index(archive, index, 0, &status);
    *stream = (ByteStream){(int64_t)MINIMUM(status.size, INT64_MAX), NULL, archive, index,
                           .is_compressed = status.comp_method != ZIP_CM_STORE};
    return restart_member(stream, error) && create_window(stream, WINDOW_BYTES, error);
}

void byte_stream_release(ByteStream *stream) {
    if (stream->file)
        fclose(stream->file);
    if (stream->member)
        zip_fclose(stream->member);
    free(stream->window);
}

static bool fail_on_reading(const ByteStream *stream, Error *error) {
    return stream->file ? FAIL(error, "cannot read on: %s", strerror(errno))
                        : FAIL(error, "it is damaged: %s", zip_file_strerror(stream->member));
}

// Drops the window's bytes before `first`, and reads on until it reaches `end`.
static bool slide_window(ByteStream *stream, int64_t first, int64_t end, Error *error) {
    const size_t kept = (size_t)(stream->end - first);
    const size_t wanted = (size_t)(end - stream->end);
    memmove(stream->window, stream->window + (first - stream->first), kept);
    const int64_t count = stream->file
                              ? (int64_t)fread(stream->window + kept, 1, wanted, stream->file)
                              : zip_fread(stream->member, stream->window + kept, wanted);
    stream->first = first;
    stream->end += MAXIMUM(count, 0);
    if (count < 0 || (stream->file && ferror(stream->file)))
        return fail_on_reading(stream, error);
    return stream->end == end || FAIL(error, "it is cut short");
}

static bool read_up_to(ByteStream *stream, int64_t offset, Error *error) {
    while (stream->end < offset)
        if (!slide_window(stream, stream->end,
                          stream->end + MINIMUM(offset - stream->end, stream->capacity), error))
            return false;
    return true;
}

// Makes the window hold or end at the offset.
static bool seek(ByteStream *stream, int64_t offset, Error *error) {
    if (offset >= stream->first && offset <= stream->end)
        return true;
    if (stream->is_compressed)
        return (offset > stream->end || restart_member(stream, error)) &&
               read_up_to(stream, offset, error);
    stream->first = stream->end = offset;
    return (stream->file ? fseeko(stream->file, offset, SEEK_SET)
                         : zip_fseek(stream->member, offset, SEEK_SET)) == 0 ||
           fail_on_reading(stream, error);
}

bool byte_stream_keep_all(ByteStream *stream, Error *error) {
    return !stream->is_compressed ||
           (create_window(stream, stream->size, error) && restart_member(stream, error) &&
            read_up_to(stream, stream->size, error));
}

const unsigned char *byte_stream_at(ByteStream *stream, int64_t offset, int64_t count,
                                    Error *error) {
    if (offset > stream->size - count) {
        error_set(error, "it is cut short or damaged");
        return NULL;
    }
    if (offset < stream->first || offset + count > stream->end) {
        const int64_t ahead = stream->is_compressed ? stream->capacity : MAXIMUM(count, READ_AHEAD);
        if (!seek(stream, offset, error) ||
            !slide_window(stream, offset, offset + MINIMUM(ahead, stream->size - offset), error))
            return NULL;
    }
    return stream->window + (offset - stream->first);
}

// libzip compares the CRC on an attempt to read past the end, if no bytes were skipped on the way.
bool byte_stream_verify(ByteStream *stream, Error *error) {
    return stream->file || ((stream->is_compressed || restart_member(stream, error)) &&
                            read_up_to(stream, stream->size, error) &&
                            (zip_fread(stream->member, &(char){0}, 1) == 0 ||
                             FAIL(error, "it is damaged: its data does not match its CRC")));
}

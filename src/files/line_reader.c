#include "files/line_reader.h"

#include "base/memory.h"
#include "files/file_kind.h"
#include "files/files.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>
#include <zlib.h>

#define BYTE_ORDER_MARK "\xef\xbb\xbf"
enum { BLOCK_BYTES = 1 << 16 };

static const struct {
    const char *typographic;
    char plain;
} lookalikes[] = {
    {"\t", ' '},        {"\f", ' '},        {"\v", ' '},       {u8"\u00a0", ' '}, {u8"\u2009", ' '},
    {u8"\u202f", ' '},  {u8"\u200b", ' '},  {u8"\u3000", ' '}, {u8"\u2212", '-'}, {u8"\u2013", '-'},
    {u8"\u2010", '-'},  {u8"\u2011", '-'},  {u8"\u00d7", 'x'}, {u8"\u201c", '"'}, {u8"\u201d", '"'},
    {u8"\u2018", '\''}, {u8"\u2019", '\''},
};

char plain_at(const char *text, size_t *length) {
    *length = 1;
    if (*text >= ' ' && *text <= '~')
        return *text;
    for (int i = 0; i < COUNT_OF(lookalikes); i++)
        if (has_prefix(text, lookalikes[i].typographic)) {
            *length = strlen(lookalikes[i].typographic);
            return lookalikes[i].plain;
        }
    return *text;
}

void make_plain(char *text) {
    char *out = text;
    for (size_t length; *text; text += length)
        *out++ = plain_at(text, &length);
    *out = '\0';
}

char *trimmed(char *text) {
    size_t length;
    while (plain_at(text, &length) == ' ')
        text += length;
    char *end = text;
    for (char *c = text; *c; c += length)
        if (plain_at(c, &length) != ' ')
            end = c + length;
    *end = '\0';
    return text;
}

bool line_reader_open(LineReader *reader, const char *path, size_t longest, Error *error) {
    *reader = (LineReader){path, .longest = longest};
    FILE *stream = file_open(path, &reader->most_bytes, error);
    if (!stream)
        return false;
    fclose(stream);
    reader->block = allocate(BLOCK_BYTES, 1, error);
    reader->file = reader->block ? gzopen(path, "rb") : NULL; // which passes plain text through
    if (!reader->file)
        return fail_on_file("read", path, error);
    if (!gzdirect(reader->file))
        reader->most_bytes *= BEST_DEFLATE_RATIO;
    return true;
}

LineReader line_reader_of_text(const char *name, const Text *content, size_t longest) {
    const char *start = text_string(content);
    return (LineReader){.name = name,
                        .next = start,
                        .end = start + content->length,
                        .longest = longest,
                        .most_bytes = (int64_t)content->length};
}

bool line_reader_close(LineReader *reader, Error *error) {
    if (reader->number > 0)
        error_add_context(error, "%s:%" PRId64, reader->name, reader->number);
    if (reader->file)
        gzclose(reader->file);
    free(reader->block);
    free(reader->line.data);
    return !error->failed;
}

// Fetches a block if none is left. False at the end of the text, or after a failure.
static bool has_bytes(LineReader *reader, Error *error) {
    if (reader->next != reader->end || !reader->file)
        return reader->next != reader->end;
    const int count = gzread(reader->file, reader->block, BLOCK_BYTES);
    int status;
    gzerror(reader->file, &status);
    if (status == Z_ERRNO)
        return FAIL(error, "cannot read on: %s", strerror(errno));
    if (status != Z_OK)
        return FAIL(error, "the gzip data is %s", status == Z_BUF_ERROR ? "cut short" : "damaged");
    reader->next = reader->block;
    reader->end = reader->block + count;
    return count > 0;
}

static bool check_is_text(LineReader *reader, Error *error) {
    const FileKind *kind =
        has_bytes(reader, error)
            ? file_kind_of_bytes(reader->next, (size_t)(reader->end - reader->next))
            : NULL;
    return kind ? FAIL(error, "this is %s", kind->description) : !error->failed;
}

static bool read_to_line_end(LineReader *reader, Error *error) {
    if (reader->number == 1 && !check_is_text(reader, error))
        return false;
    if (reader->after_return && has_bytes(reader, error) && *reader->next == '\n')
        reader->next++;
    while (!error->failed && has_bytes(reader, error)) {
        const char *start = reader->next;
        const char *c = start;
        while (c < reader->end && *c != '\n' && *c != '\r' && *c != '\0')
            c++;
        if (reader->line.length + (size_t)(c - start) > reader->longest)
            return FAIL(error, "the line is longer than the limit of %zu bytes", reader->longest);
        text_add_bytes(&reader->line, start, (size_t)(c - start));
        reader->next = c;
        if (c == reader->end)
            continue;
        if (*c == '\0')
            return FAIL(error, "this is not plain text; if it is UTF-16, save it as UTF-8");
        reader->after_return = *reader->next++ == '\r';
        return text_is_whole(&reader->line, error);
    }
    return text_is_whole(&reader->line, error) && !error->failed && reader->line.length > 0;
}

char *line_next(LineReader *reader, Error *error) {
    if (error->failed)
        return NULL;
    text_clear(&reader->line);
    reader->number++;
    if (!read_to_line_end(reader, error))
        return NULL;
    char *line = reader->line.data;
    return has_prefix(line, BYTE_ORDER_MARK) ? line + strlen(BYTE_ORDER_MARK) : line;
}

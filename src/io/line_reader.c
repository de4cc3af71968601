#include "io/line_reader.h"

#include "base/memory.h"

#include <errno.h>
#include <string.h>

#define BYTE_ORDER_MARK "\xef\xbb\xbf"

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

static bool read_to_line_end(LineReader *reader, Error *error) {
    char piece[256];
    size_t count = 0;
    int c;
    while ((c = getc_unlocked(reader->stream)) != EOF && c != '\n' && c != '\r') {
        if (c == '\0')
            return FAIL(error, "this is not plain text; if it is UTF-16, save it as UTF-8");
        if (reader->line.length + count >= reader->longest)
            return FAIL(error, "the line is longer than the limit of %zu bytes", reader->longest);
        piece[count++] = (char)c;
        if (count == sizeof piece) {
            text_add_bytes(&reader->line, piece, count);
            count = 0;
        }
    }
    text_add_bytes(&reader->line, piece, count);
    if (c == '\r' && (c = getc_unlocked(reader->stream)) != '\n' && c != EOF)
        ungetc(c, reader->stream);
    if (ferror(reader->stream))
        return FAIL(error, "cannot read on: %s", strerror(errno));
    return text_is_whole(&reader->line, error) && (c != EOF || reader->line.length > 0);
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

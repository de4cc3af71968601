// Lines of a text file as editors save them: with any line ends, a byte-order mark, and the spaces
// and minus signs that come with text pasted from a PDF.
#ifndef SCHWINGER_FILES_LINE_READER_H
#define SCHWINGER_FILES_LINE_READER_H

#include "base/text.h"

typedef struct {
    const char *name;      // for messages
    struct gzFile_s *file; // NULL for text in memory
    char *block;
    const char *next, *end; // the bytes that have been fetched but not yet used
    size_t longest;         // line that is accepted, in bytes
    int64_t number;         // of the line, from 1
    int64_t most_bytes;     // that the whole text can have
    bool after_return;      // the last line ended in \r, so a \n may follow
    Text line;
} LineReader;

// Opens a file, which may be compressed with gzip. Close the reader whether or not this succeeds.
bool line_reader_open(LineReader *reader, const char *path, size_t longest, Error *error);
// `content` must outlive the reader, as must the path or the name.
LineReader line_reader_of_text(const char *name, const Text *content, size_t longest);
// Puts the place before the message of a failure, as in "in.par:5: ". True if there is none.
bool line_reader_close(LineReader *reader, Error *error);

// The next line without its line end; the caller may change it. NULL at the end or after a failure.
char *line_next(LineReader *reader, Error *error);

// The ASCII form of the character at `text`, and how many bytes it takes there.
char plain_at(const char *text, size_t *length);

// Cuts off the spaces at both ends, in place.
char *trimmed(char *text);

// Replaces typographic spaces, dashes and quotes by those of ASCII, in place.
void make_plain(char *text);

#endif

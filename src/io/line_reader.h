// Lines of a text file as editors save them: with any line ends, a byte-order mark, and the spaces
// and minus signs that come with text pasted from a PDF.
#ifndef SCHWINGER_IO_LINE_READER_H
#define SCHWINGER_IO_LINE_READER_H

#include "base/text.h"

#include <stdio.h>

// Set `stream` and `longest`; free `line.data` when done.
typedef struct {
    FILE *stream;
    size_t longest;
    int64_t number; // of the line, from 1
    Text line;
} LineReader;

// The next line without its end, to be changed at will. NULL at the end or after a failure.
char *line_next(LineReader *reader, Error *error);

// The ASCII form of the character at `text`, and how many bytes it takes there.
char plain_at(const char *text, size_t *length);

// Cuts off the spaces at both ends, in place.
char *trimmed(char *text);

// Replaces typographic spaces, dashes and quotes by those of ASCII, in place.
void make_plain(char *text);

#endif

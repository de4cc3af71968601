// A list of warnings, for the caller to show. It owns no memory, so it can be copied and broadcast.
#ifndef SCHWINGER_BASE_WARNINGS_H
#define SCHWINGER_BASE_WARNINGS_H

#include "base/text.h"

enum { MOST_WARNINGS = 32 };

// Starts as {0}. A list that is full ignores further warnings.
typedef struct {
    int count;
    char lines[8 * MESSAGE_CAPACITY]; // all of them, with a line break between each two
    int starts[MOST_WARNINGS];
    const char *kinds[MOST_WARNINGS]; // the formats that made them, which are only compared
} Warnings;

void warnings_add(Warnings *warnings, const char *format, ...) PRINTF_LIKE(2);
// Adds a warning for each line of a text.
void warnings_add_lines(Warnings *warnings, const char *lines);
// Adds those of `more` whose kind the list lacks, so that a thousand files with one flaw earn one
// warning. Unless `context` is NULL, it comes before each, as in error_add_context.
void warnings_merge(Warnings *warnings, const Warnings *more, const char *context);

Phrase warnings_at(const Warnings *warnings, int place);

static inline void warnings_clear(Warnings *warnings) {
    warnings->count = 0;
    warnings->lines[0] = '\0';
}

#endif

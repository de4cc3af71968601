// The words of a value. Spaces and commas separate them. A word may be put in single or double
// quotes, within which a doubled quote stands for one.
#ifndef SCHWINGER_SETTINGS_WORDS_H
#define SCHWINGER_SETTINGS_WORDS_H

#include "base/text.h"

bool words_split(const char *text, Words *words, Error *error);

// Where a comment starts: at the first # or ; outside quotes, or at the end.
size_t comment_start(const char *line);

// Appends a word, in quotes if it would not read back without.
void add_quoted(Text *text, const char *word);

// How many letters have to be added, dropped, changed or swapped, ignoring case.
int spelling_distance(const char *a, const char *b);

#endif

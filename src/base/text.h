// Strings that grow, strings that are passed by value, lists of them, and numbers as text.
#ifndef SCHWINGER_BASE_TEXT_H
#define SCHWINGER_BASE_TEXT_H

#include "base/error.h"

#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

// A macro's value as a string literal.
#define SPELL(number) SPELLED(number)
#define SPELLED(number) #number

// Starts as {0}; free `data` when done. Adding to it never fails at once: if memory runs out,
// text_is_whole reports that later.
typedef struct {
    char *data;
    size_t length, capacity;
    bool lost_some;
} Text;

void text_add(Text *text, const char *format, ...) PRINTF_LIKE(2);
void text_add_list(Text *text, const char *format, va_list arguments)
    __attribute__((format(printf, 2, 0)));
void text_add_bytes(Text *text, const void *bytes, size_t count);
void text_clear(Text *text);
bool text_is_whole(const Text *text, Error *error);

static inline const char *text_string(const Text *text) {
    return text->data ? text->data : "";
}

// Collective. Gives every rank the text of rank 0, or fails on all ranks if one has failed.
bool text_broadcast(Comm comm, Text *text, Error *error);

// A string that needs no release. What does not fit into it is cut off.
typedef struct {
    char text[MESSAGE_CAPACITY];
} Phrase;

Phrase phrase(const char *format, ...) PRINTF_LIKE(1);
// Frees the text.
Phrase phrase_of(Text *text);

// A list of strings, which starts as {0}.
typedef struct {
    char **at;
    int count;
    size_t capacity;
} Words;

bool words_add(Words *words, const char *word, Error *error);
void words_free(Words *words);

typedef struct {
    char text[32];
} Numeral;

// The number with 15, 16 or 17 digits: the fewest that read back as the same double.
Numeral numeral(double value);
// Exactly what printf gives for "%.*g", with 6 to 17 digits.
Numeral with_digits(double value, int digits);

// A finite decimal number that fills the whole word. The exponent may be Fortran's d or D.
bool parse_real(const char *word, double *value, Error *error);

bool has_prefix(const char *text, const char *prefix);
// Ignores case.
bool has_suffix(const char *text, const char *suffix);

#endif

#include "settings/words.h"

#include "base/memory.h"
#include "files/line_reader.h"

#include <ctype.h>
#include <string.h>

enum { LONGEST_COMPARED = 40 };

static bool is_quote(char c) {
    return c == '"' || c == '\'';
}

static bool parts_words(char c) {
    return c == ' ' || c == ',' || c == '\0';
}

// Returns the place after the quoted word at `text`, or NULL if its quote is not closed. Appends
// the word to `word`, unless that is NULL.
static const char *pass_quoted(const char *text, Text *word) {
    size_t length;
    const char quote = plain_at(text, &length);
    for (text += length; *text; text += length) {
        if (plain_at(text, &length) == quote) {
            text += length;
            if (plain_at(text, &length) != quote)
                return text;
        }
        if (word)
            text_add_bytes(word, text, length);
    }
    return NULL;
}

static const char *read_word(const char *text, Text *word, Error *error) {
    size_t length;
    if (is_quote(plain_at(text, &length))) {
        text = pass_quoted(text, word);
        if (!text || !parts_words(plain_at(text, &length)))
            error_set(error,
                      text ? "a space must follow the closing quote" : "a quote is not closed");
        return text;
    }
    for (; !parts_words(plain_at(text, &length)); text += length)
        text_add_bytes(word, text, length);
    return text;
}

bool words_split(const char *text, Words *words, Error *error) {
    Text word = {0};
    while (!error->failed && *text) {
        size_t length;
        if (parts_words(plain_at(text, &length))) {
            text += length;
            continue;
        }
        text_clear(&word);
        text = read_word(text, &word, error);
        if (text_is_whole(&word, error))
            words_add(words, text_string(&word), error);
    }
    free(word.data);
    return !error->failed;
}

size_t comment_start(const char *line) {
    const char *at = line;
    char before = ' ';
    while (*at && *at != '#' && *at != ';') {
        size_t length;
        const char c = plain_at(at, &length);
        const bool opens = is_quote(c) && (parts_words(before) || before == '=');
        const char *after = opens ? pass_quoted(at, NULL) : NULL;
        at = after ? after : at + length;
        before = c;
    }
    return (size_t)(at - line);
}

void add_quoted(Text *text, const char *word) {
    size_t length;
    bool needs_quotes = *word == '\0';
    for (const char *at = word; *at; at += length)
        needs_quotes |= strchr(" ,#;\"'", plain_at(at, &length)) != NULL;
    text_add(text, "%s", needs_quotes ? "\"" : "");
    for (const char *at = word; *at; at += length) {
        if (plain_at(at, &length) == '"')
            text_add(text, "\"");
        text_add_bytes(text, at, length);
    }
    text_add(text, "%s", needs_quotes ? "\"" : "");
}

static bool same_letter(char a, char b) {
    return tolower((unsigned char)a) == tolower((unsigned char)b);
}

int spelling_distance(const char *a, const char *b) {
    const int rows = (int)strnlen(a, LONGEST_COMPARED);
    const int columns = (int)strnlen(b, LONGEST_COMPARED);
    int d[LONGEST_COMPARED + 1][LONGEST_COMPARED + 1] = {{0}};
    for (int i = 0; i <= rows; i++)
        for (int j = 0; j <= columns; j++) {
            if (i == 0 || j == 0) {
                d[i][j] = i + j;
                continue;
            }
            d[i][j] = MINIMUM(MINIMUM(d[i - 1][j], d[i][j - 1]) + 1,
                              d[i - 1][j - 1] + !same_letter(a[i - 1], b[j - 1]));
            if (i > 1 && j > 1 && same_letter(a[i - 1], b[j - 2]) &&
                same_letter(a[i - 2], b[j - 1]))
                d[i][j] = MINIMUM(d[i][j], d[i - 2][j - 2] + 1);
        }
    return d[rows][columns];
}

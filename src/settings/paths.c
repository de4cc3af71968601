// Values that are paths. They are taken as written, but for quotes and a leading ~/.
#include "files/line_reader.h"
#include "settings/values.h"

#include <stdlib.h>
#include <string.h>

static bool make_path(const char *word, Path *path, Error *error) {
    const char *home = has_prefix(word, "~/") ? getenv("HOME") : NULL;
    *path = home ? path_of("%s%s", home, word + 1) : path_of("%s", word);
    if (*word == '\0')
        return FAIL(error, "a path is missing");
    if (strlen(path->text) >= MAX_USER_PATH)
        return FAIL(error, "a path is longer than the limit of %d bytes", MAX_USER_PATH - 1);
    return !strpbrk(path->text, "\r\n") || FAIL(error, "a path must not hold a line break");
}

bool unquote(const char *text, Words *word, Error *error) {
    size_t length;
    const char first = plain_at(text, &length);
    if (first != '"' && first != '\'')
        return words_add(word, text, error);
    return words_split(text, word, error) &&
           (word->count == 1 || FAIL(error, "expected one path, not %.200s", text));
}

static bool path_parse(const char *text, const Domain *domain, void *value, Error *error) {
    (void)domain;
    Words word = {0};
    if (unquote(text, &word, error))
        make_path(word.at[0], value, error);
    words_free(&word);
    return !error->failed;
}

static void path_print(Text *text, const Domain *domain, const void *value) {
    (void)domain;
    add_quoted(text, ((const Path *)value)->text);
}

const ValueType path_type = {path_parse, path_print, NULL};

static bool list_parse(const char *text, const Domain *domain, void *value, Error *error) {
    (void)domain;
    Words words = {0};
    Path path;
    if (words_split(text, &words, error) && words.count > MAX_LIST)
        error_set(error, "the list is longer than the limit of %d; use a pattern", MAX_LIST);
    for (int i = 0; i < words.count && !error->failed; i++)
        if (make_path(words.at[i], &path, error))
            words_add(value, path.text, error);
    words_free(&words);
    return !error->failed;
}

static void list_print(Text *text, const Domain *domain, const void *value) {
    (void)domain;
    const Words *words = value;
    for (int i = 0; i < words->count; i++) {
        text_add(text, "%s", i ? " " : "");
        add_quoted(text, words->at[i]);
    }
}

static void list_release(void *value) {
    words_free(value);
}

const ValueType path_list_type = {list_parse, list_print, list_release};

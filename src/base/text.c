#include "base/text.h"

#include "base/memory.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

static bool make_room(Text *text, size_t more) {
    if (text->data && text->length + more < text->capacity)
        return true;
    const bool has_room = RESERVE(text->data, text->capacity, text->length + more + 1, &(Error){0});
    text->lost_some |= !has_room;
    return has_room;
}

void text_add_list(Text *text, const char *format, va_list arguments) {
    va_list again;
    va_copy(again, arguments);
    const size_t room = text->capacity - text->length;
    const size_t needed =
        (size_t)vsnprintf(room ? text->data + text->length : NULL, room, format, arguments);
    if (needed < room)
        text->length += needed;
    else if (make_room(text, needed))
        text->length += (size_t)vsnprintf(text->data + text->length, needed + 1, format, again);
    va_end(again);
}

void text_add(Text *text, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    text_add_list(text, format, arguments);
    va_end(arguments);
}

void text_add_bytes(Text *text, const void *bytes, size_t count) {
    if (!make_room(text, count))
        return;
    memcpy(text->data + text->length, bytes, count);
    text->length += count;
    text->data[text->length] = '\0';
}

void text_clear(Text *text) {
    text->length = 0;
    if (text->data)
        text->data[0] = '\0';
}

bool text_is_whole(const Text *text, Error *error) {
    if (text->lost_some)
        error_set_kind(error, ERROR_NO_MEMORY, "out of memory while putting text together");
    return !text->lost_some;
}

bool text_broadcast(Comm comm, Text *text, Error *error) {
    uint64_t length = text->length;
    broadcast(comm, &length, sizeof length);
    text->length = 0;
    make_room(text, length);
    text_is_whole(text, error);
    if (!all_succeeded(comm, error))
        return false;
    broadcast(comm, text->data, length);
    text->length = length;
    text->data[length] = '\0';
    return true;
}

Phrase phrase(const char *format, ...) {
    Phrase result;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(result.text, sizeof result.text, format, arguments);
    va_end(arguments);
    return result;
}

Phrase phrase_of(Text *text) {
    const Phrase result = phrase("%s", text_string(text));
    free(text->data);
    return result;
}

bool words_add(Words *words, const char *word, Error *error) {
    char *copy = copy_of(word, error);
    if (copy && APPEND(words, error, copy))
        return true;
    free(copy);
    return false;
}

void words_free(Words *words) {
    for (int i = 0; i < words->count; i++)
        free(words->at[i]);
    free(words->at);
    *words = (Words){0};
}

bool parse_real(const char *word, double *value, Error *error) {
    char plain[128];
    const size_t length = strlen(word);
    if (length >= sizeof plain)
        return FAIL(error, "'%.20s...' is too long for a number", word);
    if (strchr(word, ','))
        return FAIL(error, "'%s' has a comma; write decimals with a point", word);
    memcpy(plain, word, length + 1);
    char *fortran_exponent = strpbrk(plain, "dD");
    if (fortran_exponent)
        *fortran_exponent = 'e';
    char *end;
    *value = strtod(plain, &end);
    if (end != plain && *end == '\0' && !isfinite(*value))
        return FAIL(error, "'%s' is not a finite number", word);
    if (end == plain || *end != '\0' || strspn(plain, "+-.0123456789eE") != length)
        return FAIL(error, "'%s' is not a number", word);
    return true;
}

bool has_prefix(const char *text, const char *prefix) {
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

bool has_suffix(const char *text, const char *suffix) {
    const size_t length = strlen(text);
    return length >= strlen(suffix) && strcasecmp(text + length - strlen(suffix), suffix) == 0;
}

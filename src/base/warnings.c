#include "base/warnings.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void warnings_add(Warnings *warnings, const char *format, ...) {
    size_t start = strlen(warnings->lines);
    if (warnings->count == MOST_WARNINGS || start + MESSAGE_CAPACITY >= sizeof warnings->lines)
        return;
    if (warnings->count > 0)
        warnings->lines[start++] = '\n';
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(warnings->lines + start, MESSAGE_CAPACITY, format, arguments);
    va_end(arguments);
    // A file's name may hold a line break.
    for (char *c = warnings->lines + start; (c = strchr(c, '\n'));)
        *c = ' ';
    warnings->starts[warnings->count] = (int)start;
    warnings->kinds[warnings->count++] = format;
}

void warnings_add_lines(Warnings *warnings, const char *lines) {
    for (size_t length; *lines; lines += length + (lines[length] == '\n')) {
        length = strcspn(lines, "\n");
        warnings_add(warnings, "%.*s", (int)length, lines);
    }
}

void warnings_merge(Warnings *warnings, const Warnings *more, const char *context) {
    const int before = warnings->count;
    for (int i = 0; i < more->count; i++) {
        bool is_new = true;
        for (int k = 0; k < before; k++)
            is_new &= warnings->kinds[k] != more->kinds[i];
        const int place = warnings->count;
        if (is_new)
            warnings_add(warnings, "%s%s%s", context ? context : "", context ? ": " : "",
                         warnings_at(more, i).text);
        if (warnings->count > place)
            warnings->kinds[place] = more->kinds[i];
    }
}

Phrase warnings_at(const Warnings *warnings, int place) {
    const char *line = warnings->lines + warnings->starts[place];
    return phrase("%.*s", (int)strcspn(line, "\n"), line);
}

#include "settings/input_file.h"

#include "files/line_reader.h"
#include "settings/words.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { SECTION_CAPACITY = 64 };

// `text` holds an equals sign. A key may carry its section, as in gauge.beta.
static bool take_assignment(char *text, const char *section, int origin, AssignmentSink sink,
                            Error *error) {
    char *value = text;
    char *key = trimmed(strsep(&value, "="));
    const bool names_vary = strncasecmp(key, "vary.", 5) == 0;
    const bool is_varied = names_vary || strcasecmp(section, "vary") == 0;
    key += names_vary ? 5 : 0;
    if (strchr(key, '.'))
        section = trimmed(strsep(&key, "."));
    else if (is_varied)
        section = "";
    return sink.take(sink.context,
                     &(Assignment){section, trimmed(key), trimmed(value), origin, is_varied},
                     error);
}

static bool take_line(char *line, char *section, int origin, AssignmentSink sink, Error *error) {
    line[comment_start(line)] = '\0';
    line = trimmed(line);
    if (*line == '\0')
        return true;
    if (*line != '[')
        return strchr(line, '=') ? take_assignment(line, section, origin, sink, error)
                                 : FAIL(error, "expected 'key = value', not '%.60s'", line);
    if (!has_suffix(line, "]"))
        return FAIL(error, "expected '[section]' on a line of its own, not '%.60s'", line);
    line[strlen(line) - 1] = '\0';
    snprintf(section, SECTION_CAPACITY, "%s", trimmed(line + 1));
    return sink.take(sink.context,
                     &(Assignment){section, NULL, NULL, origin, strcasecmp(section, "vary") == 0},
                     error);
}

bool input_parse(const char *name, const Text *content, AssignmentSink sink, Error *error) {
    LineReader reader = line_reader_of_text(name, content, MAX_INPUT_BYTES);
    char section[SECTION_CAPACITY] = "";
    for (char *line; (line = line_next(&reader, error));)
        take_line(line, section, (int)reader.number, sink, error);
    return line_reader_close(&reader, error);
}

bool override_parse(const char *argument, AssignmentSink sink, Error *error) {
    Text copy = {0};
    text_add(&copy, "%s", argument);
    if (!strchr(argument, '='))
        error_set(error,
                  "expected section.key=value, not '%.60s'; put a value with spaces in quotes, as "
                  "in 'solve.masses=-0.1 -0.2'",
                  argument);
    else if (text_is_whole(&copy, error))
        take_assignment(copy.data, "", FROM_COMMAND_LINE, sink, error);
    free(copy.data);
    return !error->failed;
}

Phrase input_title(const Input *input) {
    Path name = path_of("%.*s", MAX_USER_PATH, input->name);
    for (char *c = name.text; (c = strpbrk(c, "\r\n"));)
        *c = '?';
    return name;
}

void add_place(Error *error, const char *title, int origin) {
    if (origin > 0)
        error_add_context(error, "%s:%d", title, origin);
    else if (origin == FROM_DIRECTORY)
        error_add_context(error, "recorded in the run directory");
    else
        error_add_context(error, "%s", origin == FROM_DEFAULT ? title : "command line");
}

bool input_visit(const Input *input, AssignmentSink sink, Error *error) {
    input_parse(input_title(input).text, input->content, sink, error);
    for (int i = 0; i < input->override_count && !error->failed; i++)
        if (!override_parse(input->overrides[i], sink, error))
            add_place(error, "", FROM_COMMAND_LINE);
    return !error->failed;
}

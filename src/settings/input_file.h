// The syntax of an input file and of overrides on the command line, which knows no particular key.
#ifndef SCHWINGER_SETTINGS_INPUT_FILE_H
#define SCHWINGER_SETTINGS_INPUT_FILE_H

#include "files/files.h"

enum { MAX_INPUT_BYTES = 16 << 20 };

// Where a value comes from: one of these, or a line's number.
enum { FROM_DIRECTORY = -2, FROM_COMMAND_LINE = -1, FROM_DEFAULT = 0 };

typedef struct {
    const char *section; // empty before the first one
    const char *key;     // NULL for the line that opens a section
    const char *value;
    int origin;
    bool is_varied; // it stands in [vary], or starts with "vary."; `section` is then the key's own
} Assignment;

typedef struct {
    bool (*take)(void *context, const Assignment *assignment, Error *error);
    void *context;
} AssignmentSink;

// Both hand each assignment to the sink. The first starts a message with its place, as in
// "in.par:5".
bool input_parse(const char *name, const Text *content, AssignmentSink sink, Error *error);
bool override_parse(const char *argument, AssignmentSink sink, Error *error);

// An input file and the overrides on the command line.
typedef struct {
    const char *name;
    const Text *content;
    int override_count;
    char *const *overrides;
    // What the run directory has recorded, as lines section.key = value, or NULL. A key that the
    // input leaves out takes the value of its first line here.
    const Text *recorded;
} Input;

// Its name for messages, on one line.
Phrase input_title(const Input *input);
// Puts an origin before the message of a failure, as in "in.par:5: " or "command line: ".
void add_place(Error *error, const char *title, int origin);
// Parses the file and then each override.
bool input_visit(const Input *input, AssignmentSink sink, Error *error);

#endif

#include "store/paths.h"

#include "settings/input_file.h"

#include <stdlib.h>

bool read_if_there(Path path, Text *content, Error *error) {
    return path_exists(path.text) && file_read(path.text, MAX_INPUT_BYTES, content, error);
}

Phrase start_of_file(Path path, Error *error) {
    Text content = {0};
    read_if_there(path, &content, error);
    return phrase_of(&content);
}

bool print_to_file(Path path, Error *error, const char *format, ...) {
    Text text = {0};
    va_list arguments;
    va_start(arguments, format);
    text_add_list(&text, format, arguments);
    va_end(arguments);
    const bool is_written = file_replace(path.text, &text, error);
    free(text.data);
    return is_written;
}

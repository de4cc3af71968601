#include "store/paths.h"

#include "settings/input_file.h"

#include <string.h>

bool read_if_there(Path path, Text *content, Error *error) {
    return path_exists(path.text) && file_read(path.text, MAX_INPUT_BYTES, content, error);
}

Phrase start_of_file(Path path, Error *error) {
    Text content = {0};
    read_if_there(path, &content, error);
    return phrase_of(&content);
}

bool print_to_file(Path path, Phrase content, Error *error) {
    return file_replace(path.text, &(Text){content.text, .length = strlen(content.text)}, error);
}

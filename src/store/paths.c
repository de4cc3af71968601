#include "store/paths.h"

#include "settings/input_file.h"

#include <stdlib.h>
#include <string.h>

typedef struct {
    const char *suffix;
    Words names;
} Listing;

static bool add_name(void *context, const char *name, Error *error) {
    Listing *listing = context;
    return *name == '.' || !has_suffix(name, listing->suffix) ||
           words_add(&listing->names, name, error);
}

static int compare_names(const void *a, const void *b) {
    return strcmp(*(char *const *)a, *(char *const *)b);
}

Words names_in(const char *folder, const char *suffix, Error *error) {
    Listing listing = {.suffix = suffix};
    if (visit_directory(folder, add_name, &listing, error) && listing.names.count > 0)
        qsort(listing.names.at, (size_t)listing.names.count, sizeof(char *), compare_names);
    return listing.names;
}

int find_sorted(const Words *names, const char *name) {
    char **found = names->count == 0 ? NULL
                                     : bsearch(&name, names->at, (size_t)names->count, sizeof name,
                                               compare_names);
    return found ? (int)(found - names->at) : -1;
}

bool read_if_there(Path path, Text *content, Error *error) {
    return path_exists(path.text) && file_read(path.text, MAX_INPUT_BYTES, content, error);
}

Path start_of_file(Path path, Error *error) {
    Text content = {0};
    read_if_there(path, &content, error);
    const Path start = path_of("%s", text_string(&content));
    free(content.data);
    return start;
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

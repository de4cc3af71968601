// Where things lie in a run directory and in a study, and shorthands for its small files. Nothing
// here is collective.
#ifndef SCHWINGER_STORE_PATHS_H
#define SCHWINGER_STORE_PATHS_H

#include "files/files.h"
#include "settings/words.h"

#define LOCK_SUFFIX ".settings"
#define JOURNAL_SUFFIX ".records"
// The first line of effective.par, before the version.
#define EFFECTIVE_INPUT_TITLE "# The effective input of schwinger "

static inline Path state_folder(const char *directory) {
    return path_of("%s/state", directory);
}

static inline Path state_file(const char *directory, const char *name, const char *suffix) {
    return path_of("%s/state/%s%s", directory, name, suffix);
}

static inline Path fields_folder(const char *directory) {
    return path_of("%s/configs", directory);
}

static inline Path checkpoint_folder(const char *directory) {
    return state_file(directory, "partial", "");
}

static inline Path effective_input(const char *directory) {
    return path_of("%s/effective.par", directory);
}

static inline Path table_path(const char *directory, const char *name) {
    return path_of("%s/%s.csv", directory, name);
}

// A study's directory has this file, which names the keys that it varies.
static inline Path study_mark(const char *directory) {
    return state_file(directory, "varied", "");
}

// A point of a study has this file, which is a section [vary] with one value for each key.
static inline Path point_mark(const char *directory) {
    return state_file(directory, "point", "");
}

// Appends a file's content. False if there is no such file, or after a failure.
bool read_if_there(Path path, Text *content, Error *error);
// As much of a file's content as a Phrase holds. It is empty if there is no such file.
Phrase start_of_file(Path path, Error *error);
// Replaces a file by this text.
bool print_to_file(Path path, Phrase content, Error *error);

#endif

// Recognises a file by its first bytes, so that a message can say what a wrong file is.
#ifndef SCHWINGER_FILES_FILE_KIND_H
#define SCHWINGER_FILES_FILE_KIND_H

#include <stddef.h>

typedef struct {
    const char *name;        // such as "bzip2"
    const char *description; // completes "this is ...", and says what to do
    size_t offset, length;
    const char *magic;
} FileKind;

// Both are NULL for an unknown kind, and so for any text.
const FileKind *file_kind_of_bytes(const char *start, size_t count);
const FileKind *file_kind(const char *path);

#endif

// Failures as values. An Error keeps the first failure it is given, so a run of steps that may
// each fail needs one check at its end.
#ifndef SCHWINGER_BASE_ERROR_H
#define SCHWINGER_BASE_ERROR_H

#include "base/ranks.h"

#include <stdbool.h>

#define PRINTF_LIKE(position) __attribute__((format(printf, position, (position) + 1)))

enum { MESSAGE_CAPACITY = 2048 };

// What a caller may want to tell apart without reading the message.
typedef enum { ERROR_OTHER, ERROR_NO_MEMORY, ERROR_NO_FILE } ErrorKind;

typedef struct {
    bool failed;
    ErrorKind kind;
    char message[MESSAGE_CAPACITY];
} Error;

void error_set_kind(Error *error, ErrorKind kind, const char *format, ...) PRINTF_LIKE(3);
#define error_set(error, ...) error_set_kind(error, ERROR_OTHER, __VA_ARGS__)

// Records a failure and is false, for `return FAIL(error, ...)`.
#define FAIL(...) (error_set(__VA_ARGS__), false)

// Puts "context: " before the message, if there is one.
void error_add_context(Error *error, const char *format, ...) PRINTF_LIKE(2);

// Collective. Gives every rank the failure of the lowest rank that has one.
void error_share(Comm comm, Error *error);

// Collective. True if no rank has failed.
static inline bool all_succeeded(Comm comm, Error *error) {
    const bool failed_here = error->failed;
    error_share(comm, error);
    return !failed_here && !error->failed;
}

#endif

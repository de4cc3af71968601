#include "base/error.h"

#include <stdarg.h>
#include <stdio.h>

void error_set_kind(Error *error, ErrorKind kind, const char *format, ...) {
    if (error->failed)
        return;
    error->failed = true;
    error->kind = kind;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
}

void error_add_context(Error *error, const char *format, ...) {
    if (!error->failed)
        return;
    char context[MESSAGE_CAPACITY];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(context, sizeof context, format, arguments);
    va_end(arguments);
    const Error cause = *error;
    error->failed = false;
    error_set_kind(error, cause.kind, "%s: %s", context, cause.message);
}

void error_share(Comm comm, Error *error) {
    const int ranks = rank_count(comm);
    const int first_failed =
        ranks - (int)max_over_ranks(comm, error->failed ? ranks - own_rank(comm) : 0);
    if (first_failed < ranks)
        broadcast_from(comm, first_failed, error, sizeof *error);
}

// Allocation that reports failure through an Error. Release everything with free().
#ifndef SCHWINGER_BASE_MEMORY_H
#define SCHWINGER_BASE_MEMORY_H

#include "base/error.h"

#include <stddef.h>
#include <stdlib.h>

#define COUNT_OF(array) ((int)(sizeof(array) / sizeof((array)[0])))
#define MINIMUM(a, b) ((a) < (b) ? (a) : (b))
#define MAXIMUM(a, b) ((a) > (b) ? (a) : (b))

enum { CACHE_LINE = 64 };

static inline size_t round_up(size_t value, size_t multiple) {
    return (value + multiple - 1) / multiple * multiple;
}

// Zeroed memory, or NULL.
void *allocate(size_t count, size_t size, Error *error);

char *copy_of(const char *text, Error *error);

// Collective. Zeroed memory on every rank or on none.
void *allocate_together(Comm comm, size_t count, size_t size, Error *error);

// Memory for fields: aligned for SIMD, on huge pages where the system offers them, and not yet
// touched, so that each page lands near the thread that first writes it.
void *allocate_field(size_t bytes, Error *error);
// Collective. The same on every rank or on none.
void *allocate_field_together(Comm comm, size_t bytes, Error *error);
// The same for a field that follows a header. The header exists in a dry run too.
void *allocate_with_header(size_t header, size_t bytes, Error *error);
// What such an allocation takes, once it is rounded up to whole pages.
size_t field_bytes(size_t bytes);

// A dry run finds the memory that a job needs by calling the job's own constructors. While it
// lasts, the three functions above only count this thread's fields, and return a token that may be
// freed. So a constructor must not touch its fields in a dry run, and what it makes may only be
// destroyed. Vectors need no such care: they then have no blocks, and their arithmetic does
// nothing.
typedef struct {
    double bytes;
    double peak; // the most that `bytes` has been before a dry_run_release
} DryRun;

void dry_run_begin(DryRun *run);
void dry_run_end(void);
bool is_dry_run(void);

// These three do nothing outside a dry run. The first adds memory that is not a field. The last
// says that all that was counted since the second returned `mark` has been freed.
void dry_run_count(double bytes);
double dry_run_mark(void);
void dry_run_release(double mark);

// Makes room for `count` items in a growing array, which may move. After a failure it is false, and
// the array is as it was.
#define RESERVE(array, capacity, count, error)                                                     \
    reserve_at(&(array), &(capacity), count, sizeof *(array), error)
bool reserve_at(void *array, size_t *capacity, size_t count, size_t size, Error *error);

// Adds an item to a list with the members `at`, `count` and `capacity`. False after a failure.
#define APPEND(list, error, ...)                                                                   \
    (RESERVE((list)->at, (list)->capacity, (size_t)(list)->count + 1, error)                       \
         ? ((list)->at[(list)->count++] = (__VA_ARGS__), true)                                     \
         : false)

#endif

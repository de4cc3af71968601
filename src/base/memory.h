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
// What such an allocation takes, once it is rounded up to whole pages.
size_t field_bytes(size_t bytes);

// A dry run finds the memory that a job needs by calling the job's own constructors on a lattice or
// a space that points to one of these. They then count their large arrays and do not allocate them.
// What a dry run makes may only be destroyed, so a constructor must not touch such an array.
typedef struct {
    double bytes;
    double peak; // the most that `bytes` has been before a dry_run_release
} DryRun;

// Says that all that was counted since `bytes` was `before` has been freed. Accepts NULL.
static inline void dry_run_release(DryRun *dry_run, double before) {
    if (dry_run)
        *dry_run = (DryRun){before, MAXIMUM(dry_run->peak, dry_run->bytes)};
}

// Like allocate_field if `dry_run` is NULL. Otherwise it counts the bytes, and returns a token that
// may only be freed.
void *allocate_or_count(DryRun *dry_run, size_t bytes, Error *error);

// Collective. The same on every rank or on none.
void *allocate_or_count_together(Comm comm, DryRun *dry_run, size_t bytes, Error *error);

// Makes room for `count` items in a growing array. Returns the array, which may have moved, or
// NULL, which leaves the old one as it was.
void *reserve(void *items, size_t *capacity, size_t count, size_t size, Error *error);

#endif

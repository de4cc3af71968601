#include "base/memory.h"

#include <stdint.h>
#include <string.h>
#include <sys/mman.h>

enum { HUGE_PAGE = 2 << 20 };

static _Thread_local DryRun *dry_run; // NULL outside a dry run

static void *out_of_memory(double bytes, Error *error) {
    error_set_kind(error, ERROR_NO_MEMORY, "out of memory: cannot allocate %.0f MB more",
                   bytes / 1e6);
    return NULL;
}

void *allocate(size_t count, size_t size, Error *error) {
    void *memory = calloc(MAXIMUM(count, 1), size);
    return memory ? memory : out_of_memory((double)count * (double)size, error);
}

char *copy_of(const char *text, Error *error) {
    char *copy = strdup(text);
    return copy ? copy : out_of_memory((double)strlen(text), error);
}

static void *on_all_ranks(Comm comm, void *memory, Error *error) {
    if (all_succeeded(comm, error))
        return memory;
    free(memory);
    return NULL;
}

void *allocate_together(Comm comm, size_t count, size_t size, Error *error) {
    return on_all_ranks(comm, allocate(count, size, error), error);
}

// The page fault of one huge page costs less than those of small pages for a quarter of it.
static size_t alignment_for(size_t bytes) {
    return bytes >= HUGE_PAGE / 4 ? HUGE_PAGE : CACHE_LINE;
}

size_t field_bytes(size_t bytes) {
    return round_up(MAXIMUM(bytes, 1), alignment_for(bytes));
}

void *allocate_with_header(size_t header, size_t bytes, Error *error) {
    dry_run_count((double)field_bytes(header + bytes));
    bytes = dry_run ? header : header + bytes;
    const size_t alignment = alignment_for(bytes);
    const size_t whole = field_bytes(bytes);
    void *memory = aligned_alloc(alignment, whole);
    if (!memory)
        return out_of_memory((double)bytes, error);
#ifdef MADV_HUGEPAGE
    if (alignment == HUGE_PAGE)
        madvise(memory, whole, MADV_HUGEPAGE);
#endif
    return memory;
}

void *allocate_field(size_t bytes, Error *error) {
    return allocate_with_header(0, bytes, error);
}

void *allocate_field_together(Comm comm, size_t bytes, Error *error) {
    return on_all_ranks(comm, allocate_field(bytes, error), error);
}

void dry_run_begin(DryRun *run) {
    dry_run = run;
}

void dry_run_end(void) {
    dry_run = NULL;
}

bool is_dry_run(void) {
    return dry_run;
}

void dry_run_count(double bytes) {
    if (dry_run)
        dry_run->bytes += bytes;
}

double dry_run_mark(void) {
    return dry_run ? dry_run->bytes : 0;
}

void dry_run_release(double mark) {
    if (dry_run)
        *dry_run = (DryRun){mark, MAXIMUM(dry_run->peak, dry_run->bytes)};
}

bool reserve_at(void *array, size_t *capacity, size_t count, size_t size, Error *error) {
    void *items;
    memcpy(&items, array, sizeof items);
    if (items && count <= *capacity)
        return true;
    const size_t larger = MAXIMUM(2 * count, 16);
    items = larger <= SIZE_MAX / size ? realloc(items, larger * size) : NULL;
    if (!items)
        return out_of_memory((double)larger * (double)size, error);
    memcpy(array, &items, sizeof items);
    *capacity = larger;
    return true;
}

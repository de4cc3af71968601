#include "base/memory.h"

#include <stdint.h>
#include <string.h>
#include <sys/mman.h>

enum { HUGE_PAGE = 2 << 20 };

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

void *allocate_field(size_t bytes, Error *error) {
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

void *allocate_or_count(DryRun *dry_run, size_t bytes, Error *error) {
    if (dry_run)
        dry_run->bytes += (double)field_bytes(bytes);
    return allocate_field(dry_run ? 0 : bytes, error);
}

void *allocate_or_count_together(Comm comm, DryRun *dry_run, size_t bytes, Error *error) {
    return on_all_ranks(comm, allocate_or_count(dry_run, bytes, error), error);
}

void *reserve(void *items, size_t *capacity, size_t count, size_t size, Error *error) {
    if (items && count <= *capacity)
        return items;
    const size_t larger = MAXIMUM(2 * count, 16);
    void *moved = larger <= SIZE_MAX / size ? realloc(items, larger * size) : NULL;
    if (!moved)
        return out_of_memory((double)larger * (double)size, error);
    *capacity = larger;
    return moved;
}

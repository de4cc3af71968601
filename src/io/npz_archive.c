// A zip archive ends with a record that points to its directory. The directory has an entry for
// each member, which points to the member's local header, and the data follows that. In zip64, a
// size or offset that does not fit in 32 bits is all ones, and an extra record holds it. The
// numbers below are offsets within these records, as in PKWARE's APPNOTE.TXT, section 4.3.
#include "io/npz_archive.h"

#include "base/memory.h"
#include "io/byte_order.h"
#include "io/files.h"

enum { END_BYTES = 22, LOCATOR_BYTES = 20, END64_BYTES = 56, ENTRY_BYTES = 46, LOCAL_BYTES = 30 };
enum { LONGEST_COMMENT = 65535, ZIP64_EXTRA = 1, STORED = 0, DEFLATED = 8, ENCRYPTED = 1 };

// No real file reaches the cap, and a sum of a few capped numbers cannot overflow.
static int64_t number_at(const unsigned char *record, int64_t offset, int bytes) {
    const uint64_t value = decode_unsigned(record + offset, bytes, LEAST_FIRST);
    return (int64_t)MINIMUM(value, UINT64_C(1) << 60);
}

static const unsigned char *record_at(ByteStream *stream, int64_t offset, size_t count,
                                      const char *signature, Error *error) {
    const unsigned char *record = byte_stream_at(stream, offset, count, error);
    if (record && memcmp(record, signature, 4) != 0)
        error_set(error, "its zip directory is damaged");
    return error->failed ? NULL : record;
}

static bool find_directory(ByteStream *stream, int64_t *start, int64_t *entries, Error *error) {
    const int64_t size = byte_stream_size(stream);
    const int64_t length = MINIMUM(size, LOCATOR_BYTES + END_BYTES + LONGEST_COMMENT);
    const unsigned char *tail = byte_stream_at(stream, size - length, (size_t)length, error);
    int64_t end = tail ? length - END_BYTES : -1;
    while (end >= 0 && memcmp(tail + end, "PK\5\6", 4) != 0)
        end--;
    if (end < 0)
        return FAIL(error, "it is cut short, or is not the zip archive that numpy.savez writes");
    *entries = number_at(tail, end + 10, 2);
    *start = number_at(tail, end + 16, 4);
    const int64_t locator = end - LOCATOR_BYTES;
    if (locator < 0 || memcmp(tail + locator, "PK\6\7", 4) != 0)
        return true;
    const unsigned char *end64 =
        record_at(stream, number_at(tail, locator + 8, 8), END64_BYTES, "PK\6\6", error);
    if (!end64)
        return false;
    *entries = number_at(end64, 32, 8);
    *start = number_at(end64, 48, 8);
    return true;
}

static void read_zip64_extra(const unsigned char *extra, int64_t length, ZipMember *member) {
    int64_t at = 0;
    while (at + 4 <= length && number_at(extra, at, 2) != ZIP64_EXTRA)
        at += 4 + number_at(extra, at + 2, 2);
    int64_t *const values[] = {&member->size, &member->stored_size, &member->start};
    at += 4;
    for (int i = 0; i < COUNT_OF(values) && at + 8 <= length; i++)
        if (*values[i] == UINT32_MAX) {
            *values[i] = number_at(extra, at, 8);
            at += 8;
        }
}

// Reads the directory's entry at `*offset` and moves past it. Only an array is listed.
static bool read_entry(ByteStream *stream, int64_t *offset, NpzDirectory *directory, Error *error) {
    const unsigned char *fixed = record_at(stream, *offset, ENTRY_BYTES, "PK\1\2", error);
    if (!fixed)
        return false;
    NpzEntry entry = {NULL,
                      *offset,
                      {.start = number_at(fixed, 42, 4),
                       .stored_size = number_at(fixed, 20, 4),
                       .size = number_at(fixed, 24, 4),
                       .crc = (uint32_t)number_at(fixed, 16, 4)},
                      number_at(fixed, 8, 2),
                      number_at(fixed, 10, 2)};
    const int64_t name_length = number_at(fixed, 28, 2);
    const int64_t extra_length = number_at(fixed, 30, 2);
    const int64_t comment_length = number_at(fixed, 32, 2);
    const unsigned char *name =
        byte_stream_at(stream, *offset + ENTRY_BYTES, (size_t)(name_length + extra_length), error);
    if (!name)
        return false;
    *offset += ENTRY_BYTES + name_length + extra_length + comment_length;
    if (name_length < 4 || memcmp(name + name_length - 4, ".npy", 4) != 0)
        return true;
    read_zip64_extra(name + name_length, extra_length, &entry.member);
    NpzEntry *at =
        reserve(directory->at, &directory->capacity, directory->count + 1, sizeof *at, error);
    if (!at)
        return false;
    directory->at = at;
    entry.name = copy_of(path_of("%.*s", (int)name_length - 4, (const char *)name).text, error);
    if (entry.name)
        at[directory->count++] = entry;
    return entry.name;
}

static int compare_entries(const void *first, const void *second) {
    const NpzEntry *a = first;
    const NpzEntry *b = second;
    const int by_name = strcmp(a->name, b->name);
    return by_name != 0 ? by_name : (a->place > b->place) - (a->place < b->place);
}

bool npz_list(ByteStream *stream, NpzDirectory *directory, Error *error) {
    int64_t offset = 0;
    int64_t entries = 0;
    find_directory(stream, &offset, &entries, error);
    for (int64_t i = 0; i < entries && !error->failed; i++)
        read_entry(stream, &offset, directory, error);
    NpzEntry *at = directory->at;
    if (!at)
        return !error->failed;
    qsort(at, directory->count, sizeof *at, compare_entries);
    size_t kept = 0;
    for (size_t i = 0; i < directory->count; i++)
        if (i + 1 < directory->count && strcmp(at[i].name, at[i + 1].name) == 0)
            free(at[i].name);
        else
            at[kept++] = at[i];
    directory->count = kept;
    return !error->failed;
}

void npz_directory_release(NpzDirectory *directory) {
    for (size_t i = 0; i < directory->count; i++)
        free(directory->at[i].name);
    free(directory->at);
}

const NpzEntry *npz_find(const NpzDirectory *directory, const char *name) {
    for (size_t i = 0; i < directory->count; i++)
        if (strcmp(directory->at[i].name, name) == 0)
            return &directory->at[i];
    return NULL;
}

bool npz_enter(ByteStream *stream, const NpzEntry *entry, Error *error) {
    if (entry->flags & ENCRYPTED || (entry->method != STORED && entry->method != DEFLATED))
        return FAIL(error, "its array is encrypted, or packed otherwise than by numpy.savez or "
                           "numpy.savez_compressed");
    ZipMember member = entry->member;
    const unsigned char *local = record_at(stream, member.start, LOCAL_BYTES, "PK\3\4", error);
    if (!local)
        return false;
    member.start += LOCAL_BYTES + number_at(local, 26, 2) + number_at(local, 28, 2);
    member.is_deflated = entry->method == DEFLATED;
    if (member.start + member.stored_size > byte_stream_size(stream) ||
        (member.is_deflated ? member.size / BEST_DEFLATE_RATIO > member.stored_size
                            : member.size != member.stored_size))
        return FAIL(error, "its zip directory is damaged");
    return byte_stream_enter(stream, member, error);
}

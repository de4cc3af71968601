#include "store/ledger.h"

#include "base/memory.h"
#include "store/journal.h"
#include "store/run_directory.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { READ_AHEAD = 1 << 20, NEARBY_BYTES = 1 << 12, OPEN_FILES = 128 };

typedef struct {
    char *path;
    int number;     // in the order of discovery
    off_t consumed; // up to the end of the last sound record
    bool has_ended;
} Source;

typedef struct {
    RecordLayout layout;
    const char *path;
    int source;
    off_t offset;
} Entry;

struct Ledger {
    Path folder;
    Source *sources;
    Entry *entries;
    size_t source_count, source_capacity, entry_count, entry_capacity;
    size_t sorted_sources; // the first ones, by path
    int damaged_places;
    Extent first_extent; // of the records of format 1
    uint64_t replaced_bytes[TABLE_COUNT];
};

Ledger *ledger_create(const char *directory, Error *error) {
    Ledger *ledger = allocate(1, sizeof *ledger, error);
    if (ledger)
        *ledger = (Ledger){state_folder(directory), .first_extent = extent_of_format_1(directory)};
    return ledger;
}

// A growing array may be half empty, and sorting it takes another copy.
size_t ledger_bytes_per_unit(void) {
    return 2 * sizeof(Entry);
}

void ledger_destroy(Ledger *ledger) {
    if (!ledger)
        return;
    for (size_t i = 0; i < ledger->source_count; i++)
        free(ledger->sources[i].path);
    free(ledger->sources);
    free(ledger->entries);
    free(ledger);
}

static int compare_sources(const void *a, const void *b) {
    return strcmp(((const Source *)a)->path, ((const Source *)b)->path);
}

static bool discover(void *context, const char *name, Error *error) {
    Ledger *ledger = context;
    Path path = path_of("%s/%s", ledger->folder.text, name);
    if (!has_suffix(name, JOURNAL_SUFFIX) ||
        (ledger->sorted_sources > 0 &&
         bsearch(&(Source){.path = path.text}, ledger->sources, ledger->sorted_sources,
                 sizeof(Source), compare_sources)))
        return true;
    Source *sources = reserve(ledger->sources, &ledger->source_capacity, ledger->source_count + 1,
                              sizeof *sources, error);
    if (!sources)
        return false;
    ledger->sources = sources;
    char *copy = copy_of(path.text, error);
    if (!copy)
        return false;
    sources[ledger->source_count] = (Source){.path = copy, .number = (int)ledger->source_count};
    ledger->source_count++;
    return true;
}

// A stretch of a file in memory.
typedef struct {
    int descriptor;
    const char *path;
    char *bytes;
    size_t capacity, length;
    off_t offset;
} Window;

// Gives the `count` bytes at `offset`, with room for one more. If they are not in memory yet, it
// reads `wanted` bytes from there, so that the next call may need no reading.
static char *window_at(Window *window, off_t offset, size_t count, size_t wanted, Error *error) {
    if (window->bytes && offset >= window->offset &&
        (size_t)(offset - window->offset) + count <= window->length)
        return window->bytes + (offset - window->offset);
    wanted = MAXIMUM(wanted, count);
    char *bytes = reserve(window->bytes, &window->capacity, wanted + 1, 1, error);
    if (!bytes)
        return NULL;
    window->bytes = bytes;
    window->offset = offset;
    for (window->length = 0; window->length < count;) {
        const ssize_t got = pread(window->descriptor, bytes + window->length,
                                  wanted - window->length, offset + (off_t)window->length);
        if (got <= 0) {
            errno = got == 0 ? EIO : errno;
            fail_on_file("read", window->path, error);
            return NULL;
        }
        window->length += (size_t)got;
    }
    return bytes;
}

static bool add_entry(Ledger *ledger, Source *source, const RecordLayout *layout, off_t offset,
                      Error *error) {
    if (strcmp(layout->outcome.key.name, JOURNAL_END) == 0)
        return source->has_ended = true;
    Entry *entries = reserve(ledger->entries, &ledger->entry_capacity, ledger->entry_count + 1,
                             sizeof *entries, error);
    if (!entries)
        return false;
    ledger->entries = entries;
    Entry *entry = &entries[ledger->entry_count++];
    *entry = (Entry){*layout, source->path, source->number, offset};
    if (!layout->outcome.has_extent)
        entry->layout.outcome.extent = ledger->first_extent;
    return true;
}

static void read_records(Ledger *ledger, Source *source, Window *window, off_t size, Error *error) {
    for (off_t at = source->consumed; at + RECORD_HEAD_BYTES <= size && !error->failed;) {
        const char *head = window_at(window, at, RECORD_HEAD_BYTES, READ_AHEAD, error);
        const size_t length = head ? record_length(head) : 0;
        const char *stored = length > 0 && (off_t)length <= size - at
                                 ? window_at(window, at, length, READ_AHEAD, error)
                                 : NULL;
        RecordLayout layout;
        if (!stored || !record_decode(stored, length, &layout)) {
            at++;
            continue;
        }
        ledger->damaged_places += at != source->consumed;
        add_entry(ledger, source, &layout, at, error);
        source->consumed = at += (off_t)length;
    }
}

static void read_source(Ledger *ledger, Source *source, Window *window, Error *error) {
    struct stat status;
    window->path = source->path;
    window->length = 0;
    window->descriptor = open(source->path, O_RDONLY | O_CLOEXEC);
    if (window->descriptor < 0 || fstat(window->descriptor, &status) != 0)
        fail_on_file("read", source->path, error);
    else
        read_records(ledger, source, window, status.st_size, error);
    if (window->descriptor >= 0)
        close(window->descriptor);
}

static int compare_keys(const void *key, const void *entry) {
    return unit_key_compare(key, &((const Entry *)entry)->layout.outcome.key);
}

// The larger extent comes first. A record of format 1 can only have been replaced by a larger one.
static int compare_extents(const Outcome *a, const Outcome *b) {
    if (a->has_extent != b->has_extent)
        return a->has_extent ? -1 : 1;
    for (int i = 0; i < EXTENT_COUNT; i++)
        if (a->extent.of[i] != b->extent.of[i])
            return a->extent.of[i] > b->extent.of[i] ? -1 : 1;
    return 0;
}

static int compare_entries(const void *left, const void *right) {
    const Entry *a = left;
    const Entry *b = right;
    int order = compare_keys(&a->layout.outcome.key, b);
    if (order == 0)
        order = compare_extents(&a->layout.outcome, &b->layout.outcome);
    if (order != 0 || a->source != b->source)
        return order != 0 ? order : strcmp(a->path, b->path);
    return (a->offset > b->offset) - (a->offset < b->offset);
}

// Records that one job has added in the order of the tables need no sorting.
static bool is_in_order(const Ledger *ledger, size_t first_new) {
    for (size_t i = MAXIMUM(first_new, 1); i < ledger->entry_count; i++)
        if (compare_keys(&ledger->entries[i].layout.outcome.key, &ledger->entries[i - 1]) <= 0)
            return false;
    return true;
}

static void sort_without_repeats(Ledger *ledger) {
    Entry *entries = ledger->entries;
    qsort(entries, ledger->entry_count, sizeof *entries, compare_entries);
    size_t kept = 1;
    for (size_t i = 1; i < ledger->entry_count; i++) {
        const RecordLayout *layout = &entries[i].layout;
        if (compare_keys(&layout->outcome.key, &entries[kept - 1]) != 0)
            entries[kept++] = entries[i];
        else if (compare_extents(&layout->outcome, &entries[kept - 1].layout.outcome) != 0)
            for (Table table = 0; table < TABLE_COUNT; table++)
                ledger->replaced_bytes[table] += published_bytes(layout, table);
    }
    ledger->entry_count = kept;
}

bool ledger_update(Ledger *ledger, Error *error) {
    const size_t known = ledger->entry_count;
    const bool listed = visit_directory(ledger->folder.text, discover, ledger, error);
    if (ledger->source_count > 0)
        qsort(ledger->sources, ledger->source_count, sizeof(Source), compare_sources);
    ledger->sorted_sources = ledger->source_count;
    Window window = {0};
    for (size_t i = 0; listed && i < ledger->source_count && !error->failed; i++)
        if (!ledger->sources[i].has_ended)
            read_source(ledger, &ledger->sources[i], &window, error);
    free(window.bytes);
    if (!is_in_order(ledger, known))
        sort_without_repeats(ledger);
    return !error->failed;
}

const Outcome *ledger_find(const Ledger *ledger, const UnitKey *key) {
    if (ledger->entry_count == 0)
        return NULL;
    const Entry *entry =
        bsearch(key, ledger->entries, ledger->entry_count, sizeof *entry, compare_keys);
    return entry ? &entry->layout.outcome : NULL;
}

const Outcome *ledger_at(const Ledger *ledger, size_t place) {
    return place < ledger->entry_count ? &ledger->entries[place].layout.outcome : NULL;
}

int64_t ledger_last_config(const Ledger *ledger) {
    return ledger->entry_count ? ledger->entries[ledger->entry_count - 1].layout.outcome.key.config
                               : 0;
}

int ledger_ended_journals(const Ledger *ledger) {
    int count = 0;
    for (size_t i = 0; i < ledger->source_count; i++)
        count += ledger->sources[i].has_ended;
    return count;
}

int ledger_damaged_places(const Ledger *ledger) {
    return ledger->damaged_places;
}

uint64_t ledger_table_bytes(const Ledger *ledger, Table table) {
    uint64_t bytes = 0;
    for (size_t i = 0; i < ledger->entry_count; i++)
        bytes += published_bytes(&ledger->entries[i].layout, table);
    return bytes;
}

uint64_t ledger_replaced_bytes(const Ledger *ledger, Table table) {
    return ledger->replaced_bytes[table];
}

typedef struct {
    const char *path;
    int descriptor;
} OpenFile;

// The tables' order hops between the journals of many tasks, so several stay open.
static int descriptor_for(OpenFile *files, const Entry *entry) {
    OpenFile *file = &files[entry->source % OPEN_FILES];
    if (file->path != entry->path) {
        if (file->path && file->descriptor >= 0)
            close(file->descriptor);
        *file = (OpenFile){entry->path, open(entry->path, O_RDONLY | O_CLOEXEC)};
    }
    return file->descriptor;
}

bool ledger_visit(const Ledger *ledger, Table table, RowsVisitor *visit, void *context,
                  Error *error) {
    OpenFile files[OPEN_FILES] = {{0}};
    Window window = {0};
    for (size_t i = 0; i < ledger->entry_count && !error->failed; i++) {
        const Entry *entry = &ledger->entries[i];
        const size_t length = entry->layout.length[table];
        if (length == 0)
            continue;
        if (window.path != entry->path)
            window.length = 0;
        window.path = entry->path;
        window.descriptor = descriptor_for(files, entry);
        char *rows = NULL;
        if (window.descriptor >= 0 || fail_on_file("read", entry->path, error))
            rows = window_at(&window, entry->offset + entry->layout.start[table], length,
                             NEARBY_BYTES, error);
        if (!rows)
            break;
        rows[length] = '\0'; // in place of a byte that belongs to no rows
        visit(context, &entry->layout.outcome, rows, error);
    }
    for (int i = 0; i < OPEN_FILES; i++)
        if (files[i].path && files[i].descriptor >= 0)
            close(files[i].descriptor);
    free(window.bytes);
    return !error->failed;
}

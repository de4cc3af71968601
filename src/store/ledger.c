#include "store/ledger.h"

#include "base/checksum.h"
#include "base/memory.h"
#include "store/journal.h"
#include "store/paths.h"

#include <errno.h>

enum { OPEN_FILES = 128, BUFFER_BYTES = 1 << 15, MOST_TABLES = 64 };

typedef struct {
    char *path;
    Text content;   // if it is in memory
    off_t consumed; // up to the end of the last sound record
    bool has_ended;
} Source;

typedef struct {
    Outcome outcome;
    const char *path; // of its source
    size_t source;
    off_t offset;
    size_t length;
    uint64_t checksum;
    uint64_t tables; // a bit for each that it has a part for
} Entry;

typedef struct {
    Entry *at;
    size_t count, capacity;
} Entries;

struct Ledger {
    Path folder;
    Words names; // of the journals that the last update found
    Source *sources;
    size_t source_count, source_capacity;
    Entries picked, replaced;
    int damaged_places;
    char tables[MOST_TABLES][SERIES_NAME_CAPACITY]; // in the order of discovery
};

Ledger *ledger_create(const char *directory, Error *error) {
    Ledger *ledger = allocate(1, sizeof *ledger, error);
    if (ledger)
        ledger->folder = state_folder(directory);
    return ledger;
}

// A growing array may be half empty, and sorting it takes another copy.
size_t ledger_bytes_per_unit(void) {
    return 2 * sizeof(Entry);
}

void ledger_destroy(Ledger *ledger) {
    if (!ledger)
        return;
    for (size_t i = 0; i < ledger->source_count; i++) {
        free(ledger->sources[i].path);
        free(ledger->sources[i].content.data);
    }
    words_free(&ledger->names);
    free(ledger->sources);
    free(ledger->picked.at);
    free(ledger->replaced.at);
    free(ledger);
}

bool ledger_adopt(Ledger *ledger, const char *path, Text journal, Error *error) {
    if (RESERVE(ledger->sources, ledger->source_capacity, ledger->source_count + 1, error))
        ledger->sources[ledger->source_count++] =
            (Source){copy_of(path, error), .content = journal};
    else
        free(journal.data);
    return !error->failed;
}

// The tables' order hops between the journals of many tasks, so several stay open.
typedef struct {
    const Source *source;
    FILE *stream;
    off_t position;
    char buffer[BUFFER_BYTES];
} OpenFile;

typedef struct {
    const Source *sources;
    OpenFile *files;
    char *record;
    size_t capacity;
} Reading;

static OpenFile *open_source(Reading *reading, size_t number, Error *error) {
    const Source *source = &reading->sources[number];
    if (!reading->files && !(reading->files = allocate(OPEN_FILES, sizeof(OpenFile), error)))
        return NULL;
    OpenFile *file = &reading->files[number % OPEN_FILES];
    if (file->source == source)
        return file;
    if (file->stream)
        fclose(file->stream);
    file->stream = source->content.data
                       ? fmemopen(source->content.data, source->content.length, "r")
                       : fopen(source->path, "rb");
    if (!file->stream) {
        fail_on_file("read", source->path, error);
        return NULL;
    }
    setvbuf(file->stream, file->buffer, _IOFBF, sizeof file->buffer);
    file->source = source;
    file->position = 0;
    return file;
}

// Reads the bytes `from` up to `to` of the record at this offset into `reading->record`.
static bool read_record(Reading *reading, size_t source, off_t offset, size_t from, size_t to,
                        Error *error) {
    OpenFile *file = open_source(reading, source, error);
    if (!file || !RESERVE(reading->record, reading->capacity, to, error))
        return false;
    char *record = reading->record;
    // A seek calls the system even within the buffer, so a short way forward is read instead.
    char skipped[1 << 11];
    const off_t gap = offset + (off_t)from - file->position;
    errno = EIO; // for a file that has become shorter
    const bool is_there = gap >= 0 && gap <= (off_t)sizeof skipped
                              ? fread(skipped, 1, (size_t)gap, file->stream) == (size_t)gap
                              : fseeko(file->stream, offset + (off_t)from, SEEK_SET) == 0;
    file->position = offset + (off_t)to;
    return (is_there && fread(record + from, 1, to - from, file->stream) == to - from) ||
           fail_on_file("read", file->source->path, error);
}

static void reading_release(Reading *reading) {
    for (int i = 0; reading->files && i < OPEN_FILES; i++)
        if (reading->files[i].stream)
            fclose(reading->files[i].stream);
    free(reading->files);
    free(reading->record);
}

// The place of a table's bit, which is the first free one if the table is new.
static int table_place(const Ledger *ledger, const char *table) {
    int place = 0;
    while (place < MOST_TABLES - 1 && *ledger->tables[place] &&
           strcmp(ledger->tables[place], table) != 0)
        place++;
    return place;
}

// Completes an entry from its record. False if that is damaged.
static bool index_record(Ledger *ledger, const char *stored, Entry *entry) {
    entry->checksum = record_verify(stored, entry->length);
    if (entry->checksum == 0)
        return false;
    RecordReader reader = record_open(stored, entry->length, &entry->outcome);
    while (record_next_part(&reader)) {
        const int place = table_place(ledger, reader.table);
        strncpy(ledger->tables[place], reader.table, sizeof *ledger->tables - 1);
        entry->tables |= UINT64_C(1) << place;
    }
    return !reader.is_damaged && reader.next == reader.end;
}

static void read_source(Ledger *ledger, size_t number, Reading *reading, Error *error) {
    Source *source = &ledger->sources[number];
    OpenFile *file = source->has_ended ? NULL : open_source(reading, number, error);
    if (file && fseeko(file->stream, 0, SEEK_END) != 0)
        fail_on_file("read", source->path, error);
    const off_t size = file ? file->position = ftello(file->stream) : 0;
    for (off_t at = source->consumed;
         at + RECORD_HEAD_BYTES <= size && !error->failed &&
         read_record(reading, number, at, 0, RECORD_HEAD_BYTES, error);) {
        Entry entry = {.path = source->path, number, at, record_length(reading->record)};
        if (entry.length == 0 || (off_t)entry.length > size - at ||
            !read_record(reading, number, at, RECORD_HEAD_BYTES, entry.length, error) ||
            !index_record(ledger, reading->record, &entry)) {
            at++;
            continue;
        }
        ledger->damaged_places += at != source->consumed;
        source->consumed = at += (off_t)entry.length;
        if (strcmp(entry.outcome.key.name, JOURNAL_END) == 0)
            source->has_ended = true;
        else
            APPEND(&ledger->picked, error, entry);
    }
}

// Among the records of a unit, the one to pick comes first.
static int compare_entries(const void *left, const void *right) {
    const Entry *a = left;
    const Entry *b = right;
    const int order = unit_key_compare(a, b);
    for (int i = 0; order == 0 && i < EFFORT_COUNT; i++)
        if (a->outcome.effort.of[i] != b->outcome.effort.of[i])
            return a->outcome.effort.of[i] > b->outcome.effort.of[i] ? -1 : 1;
    if (order != 0 || a->source != b->source)
        return order != 0 ? order : strcmp(a->path, b->path);
    return (a->offset > b->offset) - (a->offset < b->offset);
}

// Records that one job has added in the order of the tables need no sorting.
static bool is_in_order(const Entries *entries, size_t first_new) {
    for (size_t i = MAXIMUM(first_new, 1); i < entries->count; i++)
        if (unit_key_compare(&entries->at[i], &entries->at[i - 1]) <= 0)
            return false;
    return true;
}

static void sort_and_pick(Ledger *ledger, Error *error) {
    Entry *entries = ledger->picked.at;
    qsort(entries, ledger->picked.count, sizeof *entries, compare_entries);
    size_t kept = 1;
    for (size_t i = 1; i < ledger->picked.count; i++)
        if (unit_key_compare(&entries[i], &entries[kept - 1]) != 0)
            entries[kept++] = entries[i];
        else
            APPEND(&ledger->replaced, error, entries[i]);
    ledger->picked.count = kept;
}

bool ledger_update(Ledger *ledger, Error *error) {
    const size_t known = ledger->picked.count;
    const Words names = names_in(ledger->folder.text, "*" JOURNAL_SUFFIX, error);
    for (int i = 0; i < names.count && !error->failed; i++)
        if (find_sorted(&ledger->names, names.at[i]) < 0)
            ledger_adopt(ledger, path_of("%s/%s", ledger->folder.text, names.at[i]).text, (Text){0},
                         error);
    words_free(&ledger->names);
    ledger->names = names;
    Reading reading = {.sources = ledger->sources};
    for (size_t i = 0; i < ledger->source_count && !error->failed; i++)
        read_source(ledger, i, &reading, error);
    reading_release(&reading);
    if (!is_in_order(&ledger->picked, known))
        sort_and_pick(ledger, error);
    return !error->failed;
}

const Outcome *ledger_find(const Ledger *ledger, const UnitKey *key) {
    const Entries *all = &ledger->picked;
    const Entry *entry =
        all->count > 0 ? bsearch(key, all->at, all->count, sizeof *entry, unit_key_compare) : NULL;
    return entry ? &entry->outcome : NULL;
}

const Outcome *ledger_at(const Ledger *ledger, size_t place) {
    return place < ledger->picked.count ? &ledger->picked.at[place].outcome : NULL;
}

int64_t ledger_last_config(const Ledger *ledger) {
    return ledger->picked.count > 0 ? ledger_at(ledger, ledger->picked.count - 1)->key.config : 0;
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

Fingerprint ledger_fingerprint(const Ledger *ledger, const char *table, size_t most) {
    const int place = table_place(ledger, table);
    Fingerprint print = {0};
    for (size_t i = 0; *ledger->tables[place] && i < ledger->picked.count && print.records < most;
         i++)
        if (ledger->picked.at[i].tables >> place & 1)
            print.checksum += checksum_term(ledger->picked.at[i].checksum, print.records++);
    return print;
}

bool ledger_visit(const Ledger *ledger, PartChoice choice, PartVisitor *visit, void *context,
                  Error *error) {
    const int place = table_place(ledger, choice.table);
    const size_t picked = ledger->picked.count;
    const size_t count = picked + (choice.with_replaced ? ledger->replaced.count : 0);
    Reading reading = {.sources = ledger->sources};
    for (size_t i = 0, seen = 0; i < count && !error->failed; i++) {
        const Entry *entry = i < picked ? &ledger->picked.at[i] : &ledger->replaced.at[i - picked];
        if (!(entry->tables >> place & 1) || seen++ < choice.skipped ||
            !read_record(&reading, entry->source, entry->offset, 0, entry->length, error))
            continue;
        RecordReader reader = record_open(reading.record, entry->length, &(Outcome){0});
        while (record_next_part(&reader))
            if (strcmp(reader.table, choice.table) == 0)
                visit(context, &entry->outcome.key, &reader, error);
    }
    reading_release(&reading);
    return !error->failed;
}

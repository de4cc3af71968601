#include "store/record.h"

#include "base/checksum.h"
#include "base/memory.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

enum { LONGEST_LINE = 200, LENGTH_AT = 2, CHECKSUM_AT = 13 };

int unit_key_compare(const UnitKey *a, const UnitKey *b) {
    const double mass_a = isnan(a->mass) ? INFINITY : a->mass;
    const double mass_b = isnan(b->mass) ? INFINITY : b->mass;
    if (a->config != b->config)
        return a->config < b->config ? -1 : 1;
    if (mass_a != mass_b)
        return mass_a > mass_b ? -1 : 1;
    return strcmp(a->name, b->name);
}

void record_reset(Record *record, const Outcome *outcome) {
    record->outcome = *outcome;
    for (Table table = 0; table < TABLE_COUNT; table++)
        text_clear(&record->rows[table]);
}

void record_release(Record *record) {
    for (Table table = 0; table < TABLE_COUNT; table++)
        free(record->rows[table].data);
}

// The member of the extent at this place of the stored line, where later members come last.
static int stored_member(int place) {
    return place <= LARGEST_LOOP ? place : place == LARGEST_LOOP + 1 ? MAX_ITERATIONS : place - 1;
}

bool record_encode(const Record *record, Text *stored, Error *error) {
    const Outcome *outcome = &record->outcome;
    const size_t start = stored->length;
    text_add(stored, "%*s%" PRId64 " %s %s %s %" PRIx64 " %" PRIx64, RECORD_HEAD_BYTES, "",
             outcome->key.config, isnan(outcome->key.mass) ? "-" : numeral(outcome->key.mass).text,
             outcome->key.name, outcome->failed ? "failed" : "ok", outcome->checksum,
             outcome->stamp);
    for (int i = 0; i < EXTENT_COUNT; i++)
        text_add(stored, " %" PRId64, outcome->extent.of[stored_member(i)]);
    text_add(stored, "\n");
    for (Table table = 0; table < TABLE_COUNT; table++) {
        const Text *rows = &record->rows[table];
        if (!text_is_whole(rows, error) || rows->length == 0)
            continue;
        text_add(stored, "%s %zu\n", table_kinds[table].name, rows->length);
        text_add_bytes(stored, rows->data, rows->length);
    }
    if (error->failed || !text_is_whole(stored, error))
        return false;
    const size_t length = stored->length - start - RECORD_HEAD_BYTES;
    if (length > INT32_MAX)
        return FAIL(error, "the rows of one solve take more than the limit of 2 GB");
    char head[RECORD_HEAD_BYTES + 1];
    snprintf(head, sizeof head, "@ %010zu %016" PRIx64 "\n", length,
             checksum_of_bytes(stored->data + start + RECORD_HEAD_BYTES, length));
    memcpy(stored->data + start, head, RECORD_HEAD_BYTES);
    return true;
}

// Copies the line at `*at` and moves past it.
static bool take_line(const char *stored, size_t length, size_t *at, char line[LONGEST_LINE]) {
    const char *end = memchr(stored + *at, '\n', MINIMUM(length - *at, LONGEST_LINE));
    if (!end)
        return false;
    const size_t count = (size_t)(end - stored) - *at;
    memcpy(line, stored + *at, count);
    line[count] = '\0';
    *at += count + 1;
    return true;
}

size_t record_length(const char *head) {
    if (head[0] != '@' || head[1] != ' ' || head[CHECKSUM_AT - 1] != ' ' ||
        head[RECORD_HEAD_BYTES - 1] != '\n')
        return 0;
    const unsigned long long length = strtoull(head + LENGTH_AT, NULL, 10);
    return length <= INT32_MAX && head[LENGTH_AT] != ' ' ? RECORD_HEAD_BYTES + length : 0;
}

static bool decode_outcome(char *line, Outcome *outcome) {
    const char *word[6];
    for (int i = 0; i < COUNT_OF(word); i++)
        if (!(word[i] = strsep(&line, " ")))
            return false;
    outcome->key.config = strtoll(word[0], NULL, 10);
    outcome->key.mass = strcmp(word[1], "-") == 0 ? NAN : strtod(word[1], NULL);
    snprintf(outcome->key.name, sizeof outcome->key.name, "%s", word[2]);
    outcome->failed = strcmp(word[3], "ok") != 0;
    outcome->checksum = strtoull(word[4], NULL, 16);
    outcome->stamp = strtoull(word[5], NULL, 16);
    outcome->has_extent = line;
    for (int i = 0; line && i < EXTENT_COUNT; i++)
        outcome->extent.of[stored_member(i)] = strtoll(line, &line, 10);
    return true;
}

static uint32_t count_lines(const char *bytes, size_t length) {
    uint32_t count = 0;
    for (size_t i = 0; i < length; i++)
        count += bytes[i] == '\n';
    return count;
}

bool record_decode(const char *stored, size_t length, RecordLayout *layout) {
    char line[LONGEST_LINE];
    size_t at = 0;
    *layout = (RecordLayout){0};
    if (!take_line(stored, length, &at, line) || at != RECORD_HEAD_BYTES ||
        strtoull(line + CHECKSUM_AT, NULL, 16) != checksum_of_bytes(stored + at, length - at) ||
        !take_line(stored, length, &at, line) || !decode_outcome(line, &layout->outcome))
        return false;
    while (at < length) {
        char *rest = line;
        if (!take_line(stored, length, &at, line))
            return false;
        const char *name = strsep(&rest, " ");
        const size_t bytes = rest ? strtoull(rest, NULL, 10) : SIZE_MAX;
        if (bytes > length - at)
            return false;
        for (Table table = 0; table < TABLE_COUNT; table++)
            if (strcmp(name, table_kinds[table].name) == 0) {
                layout->start[table] = (uint32_t)at;
                layout->length[table] = (uint32_t)bytes;
                if (table_kinds[table].gained_column && !layout->outcome.has_extent)
                    layout->short_rows = count_lines(stored + at, bytes);
            }
        at += bytes;
    }
    return true;
}

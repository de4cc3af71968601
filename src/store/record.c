#include "store/record.h"

#include "base/checksum.h"
#include "files/byte_order.h"

#include <math.h>

enum { LENGTH_AT = 4, LENGTH_BYTES = 4, CHECKSUM_AT = 8, WORD = 8 };

int unit_key_compare(const void *left, const void *right) {
    const UnitKey *a = left;
    const UnitKey *b = right;
    const double mass_a = isnan(a->mass) ? INFINITY : a->mass;
    const double mass_b = isnan(b->mass) ? INFINITY : b->mass;
    if (a->config != b->config)
        return a->config < b->config ? -1 : 1;
    if (mass_a != mass_b)
        return mass_a > mass_b ? -1 : 1;
    return strcmp(a->name, b->name);
}

static void put_number(Text *record, uint64_t value) {
    do {
        encode_unsigned(record, (value & 127) | (value > 127 ? 128 : 0), 1);
    } while (value >>= 7);
}

static void put_text(Text *record, const char *text) {
    text_add_bytes(record, text, strlen(text) + 1);
}

void record_begin(Text *record, const Outcome *outcome) {
    text_clear(record);
    text_add_bytes(record, (char[RECORD_HEAD_BYTES]){RECORD_MARK}, RECORD_HEAD_BYTES);
    put_number(record, (uint64_t)outcome->key.config);
    encode_double(record, outcome->key.mass);
    put_text(record, outcome->key.name);
    put_number(record, outcome->failed);
    encode_unsigned(record, outcome->checksum, WORD);
    encode_unsigned(record, outcome->stamp, WORD);
    put_number(record, (uint64_t)outcome->effort.of[MAX_ITERATIONS]);
    put_number(record, MAX_ITERATIONS);
    for (int i = 0; i < MAX_ITERATIONS; i++)
        put_number(record, (uint64_t)outcome->effort.of[i]);
}

void record_add_part(Text *record, const char *table, const char *text, const char *second_text) {
    put_number(record, 'P');
    put_text(record, table);
    put_text(record, text);
    put_text(record, second_text);
}

void record_add_array(Text *record, const Shape *shape, const double *values) {
    const size_t size = shape_size(shape);
    if (size == 0)
        return;
    put_number(record, 'A');
    put_text(record, shape->name);
    put_number(record, shape->is_complex);
    put_number(record, (uint64_t)axis_count(shape));
    for (const Axis *axis = shape->axes; axis < shape->axes + axis_count(shape); axis++) {
        put_text(record, axis->name);
        put_number(record, (uint32_t)axis->length);
        put_number(record, (uint32_t)axis->first);
    }
    for (size_t i = 0; i < size; i++)
        encode_double(record, values[i]);
}

void record_add_rows(Text *record, int columns, size_t count, const double *values) {
    const Shape shape = {.axes = {{"row", .length = (int)(count / (size_t)columns)},
                                  {COLUMN_AXIS, .length = columns}}};
    record_add_array(record, &shape, values);
}

static uint64_t checksum_of(const char *stored, size_t length) {
    const size_t count = length - RECORD_HEAD_BYTES;
    return checksum_of_bytes(stored + RECORD_HEAD_BYTES, count) + count;
}

// The head is written over the room that record_begin has left for it.
bool record_end(Text *record, Error *error) {
    if (!text_is_whole(record, error))
        return false;
    if (record->length > INT32_MAX)
        return FAIL(error, "the results of one solve take more than the limit of 2 GB");
    const uint64_t count = record->length - RECORD_HEAD_BYTES;
    const uint64_t checksum = checksum_of(record->data, record->length);
    for (int i = 0; i < LENGTH_BYTES; i++)
        record->data[LENGTH_AT + i] = (char)(count >> 8 * i);
    for (int i = 0; i < WORD; i++)
        record->data[CHECKSUM_AT + i] = (char)(checksum >> 8 * i);
    return true;
}

static uint64_t number_at(const void *bytes, int count) {
    return decode_unsigned(bytes, count, LEAST_FIRST);
}

size_t record_length(const char *head) {
    const uint64_t count = number_at(head + LENGTH_AT, LENGTH_BYTES);
    return memcmp(head, RECORD_MARK, LENGTH_AT) == 0 ? RECORD_HEAD_BYTES + count : 0;
}

uint64_t record_verify(const char *stored, size_t length) {
    const uint64_t checksum = checksum_of(stored, length);
    return checksum == number_at(stored + CHECKSUM_AT, WORD) ? checksum | 1 : 0;
}

// Moves past so many bytes, and gives them. Past the end it gives a word of zeros instead.
static const unsigned char *take(RecordReader *reader, size_t count) {
    static const unsigned char zeros[WORD];
    reader->is_damaged |= count > (size_t)(reader->end - reader->next);
    return reader->is_damaged ? zeros : (reader->next += count) - count;
}

static uint64_t take_number(RecordReader *reader) {
    uint64_t value = 0;
    for (unsigned shift = 0, byte = 128; byte > 127 && shift < 64; shift += 7) {
        byte = *take(reader, 1);
        value |= (uint64_t)(byte & 127) << shift;
    }
    return value;
}

static const char *take_text(RecordReader *reader) {
    const size_t left = (size_t)(reader->end - reader->next);
    return (const char *)take(reader, strnlen((const char *)reader->next, left) + 1);
}

static void take_name(RecordReader *reader, char *name, size_t capacity) {
    const char *text = take_text(reader);
    reader->is_damaged |= strlen(text) >= capacity;
    strncpy(name, text, capacity - 1);
}

static bool take_tag(RecordReader *reader, unsigned char tag) {
    return !reader->is_damaged && reader->next < reader->end && *reader->next == tag &&
           take(reader, 1);
}

RecordReader record_open(const char *stored, size_t length, Outcome *outcome) {
    const unsigned char *bytes = (const unsigned char *)stored;
    RecordReader reader = {bytes + RECORD_HEAD_BYTES, .end = bytes + length};
    *outcome = (Outcome){.key.config = (int64_t)(take_number(&reader) & INT64_MAX)};
    outcome->key.mass = decode_real(take(&reader, WORD), WORD, LEAST_FIRST);
    take_name(&reader, outcome->key.name, sizeof outcome->key.name);
    outcome->failed = take_number(&reader);
    outcome->checksum = number_at(take(&reader, WORD), WORD);
    outcome->stamp = number_at(take(&reader, WORD), WORD);
    outcome->effort.of[MAX_ITERATIONS] = (int64_t)take_number(&reader);
    const uint64_t members = take_number(&reader);
    for (uint64_t i = 0; i < members && !reader.is_damaged; i++) {
        const int64_t member = (int64_t)take_number(&reader);
        if (i < MAX_ITERATIONS) // Others are those of a later version.
            outcome->effort.of[i] = member;
    }
    return reader;
}

bool record_next_part(RecordReader *reader) {
    for (Array unread; record_next_array(reader, &unread);)
        continue;
    if (!take_tag(reader, 'P'))
        return false;
    reader->table = take_text(reader);
    for (int i = 0; i < PART_TEXTS; i++)
        reader->texts[i] = take_text(reader);
    return !reader->is_damaged;
}

bool record_next_array(RecordReader *reader, Array *array) {
    if (!take_tag(reader, 'A'))
        return false;
    *array = (Array){0};
    take_name(reader, array->shape.name, sizeof array->shape.name);
    array->shape.is_complex = take_number(reader);
    array->size = 1 + array->shape.is_complex;
    const uint64_t axes = take_number(reader);
    reader->is_damaged |= axes > MOST_AXES;
    for (Axis *axis = array->shape.axes; !reader->is_damaged && axis < array->shape.axes + axes;
         axis++) {
        axis->name = take_text(reader);
        axis->length = (int)(take_number(reader) & INT32_MAX);
        axis->first = (int)take_number(reader);
        array->size *= (size_t)axis->length;
        reader->is_damaged |= array->size == 0 || array->size > INT32_MAX;
    }
    array->bytes = take(reader, array->size * WORD);
    return !reader->is_damaged;
}

double array_value(const Array *array, size_t place) {
    return place < array->size ? decode_real(array->bytes + place * WORD, WORD, LEAST_FIRST) : NAN;
}

// A record is the result of one unit of work. It has a part for each table that the unit adds to,
// and a part has two texts and any number of arrays. It is stored whole or not at all:
//
//   head      RECORD_MARK, the bytes that follow (4 bytes), and their checksum plus that count (8)
//   outcome   config, m0 (8), name, failed, the field's checksum (8), the file's stamp (8),
//             the limit of iterations, the number of other members of the effort, and those
//   a part    'P', the table's name, two texts
//   an array  'A', its name, whether it is complex, the number of axes, the name, length and first
//             index of each, and the doubles (8 each)
//
// Fixed sizes are little-endian, and texts end with a zero byte. Other numbers take 7 bits from
// each byte, lowest first, for as long as the byte's top bit is set.
#ifndef SCHWINGER_STORE_RECORD_H
#define SCHWINGER_STORE_RECORD_H

#include "base/effort.h"
#include "base/shape.h"
#include "base/text.h"

#define RECORD_MARK "\x89REC"
enum { UNIT_NAME_CAPACITY = 24, RECORD_HEAD_BYTES = 16, PART_TEXTS = 2 };

typedef struct {
    int64_t config; // from 1, or 0 if there is none
    double mass;    // or NAN
    char name[UNIT_NAME_CAPACITY];
} UnitKey;

// The order of the tables: by configuration, then from the heaviest mass down, then by name. For
// qsort and bsearch, it takes any two objects that start with a UnitKey.
int unit_key_compare(const void *left, const void *right);

typedef struct {
    UnitKey key;
    bool failed;
    uint64_t checksum, stamp; // of a configuration and of the file that it came from; or 0
    Effort effort;            // 0 for what the unit does not depend on
} Outcome;

// A record is written into a Text, which record_begin empties and record_end completes.
void record_begin(Text *record, const Outcome *outcome);
void record_add_part(Text *record, const char *table, const char *text, const char *second_text);
// To the latest part. An array without entries is left out.
void record_add_array(Text *record, const Shape *shape, const double *values);
// The same for `count` numbers that fill rows of so many columns.
void record_add_rows(Text *record, int columns, size_t count, const double *values);
bool record_end(Text *record, Error *error);

// What has not been read yet of a stored record. All that is read from it points into its bytes.
typedef struct {
    const unsigned char *next, *end;
    bool is_damaged;
    const char *table, *texts[PART_TEXTS]; // of the part in hand
} RecordReader;

typedef struct {
    Shape shape;
    size_t size; // in doubles
    const unsigned char *bytes;
} Array;

// The whole length of the record that starts with these RECORD_HEAD_BYTES, or 0 if none does.
size_t record_length(const char *head);
// Gives the checksum of a record, or 0 if it is damaged.
uint64_t record_verify(const char *stored, size_t length);

RecordReader record_open(const char *stored, size_t length, Outcome *outcome);
// Both are false past the last. The arrays are those of the part in hand.
bool record_next_part(RecordReader *reader);
bool record_next_array(RecordReader *reader, Array *array);
// NaN past the end.
double array_value(const Array *array, size_t place);

#endif

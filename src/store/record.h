// A record is the result of one unit of work: its rows for each table, which rows.h makes and
// reads. It is stored whole or not at all, as text:
//
//   @ <bytes below, 10 digits> <their checksum, 16 hex digits>
//   <config> <m0 or -> <name> <ok or failed> <field's checksum> <file's stamp> <extent>
//   <table> <bytes>
//   <rows>...
//
// The extent is a number for each member (base/extent.h). Records of format 1 lack it.
#ifndef SCHWINGER_STORE_RECORD_H
#define SCHWINGER_STORE_RECORD_H

#include "base/extent.h"
#include "base/text.h"

typedef enum {
    TABLE_GAUGE,
    TABLE_FILES,
    TABLE_SOLVES,
    TABLE_HISTORY,
    TABLE_SPECTRUM,
    TABLE_RANGES,
    TABLE_CORRELATORS,
    TABLE_PROPAGATOR,
    TABLE_MEASUREMENTS,
    TABLE_TRAJECTORIES,
    TABLE_COUNT
} Table;

typedef struct {
    const char *name, *header;
    bool always;        // written even without rows
    bool gained_column; // rows of format 1 lack the last column, which is left empty for them
} TableKind;

extern const TableKind table_kinds[TABLE_COUNT];
// The names of these tables, and then of those of the analysis. NULL past the last.
const char *table_name(int place);

enum { UNIT_NAME_CAPACITY = 24, RECORD_HEAD_BYTES = 30 };

typedef struct {
    int64_t config; // from 1, or 0 if there is none
    double mass;    // or NAN
    char name[UNIT_NAME_CAPACITY];
} UnitKey;

// The order of the tables: by configuration, then from the heaviest mass down, then by name.
int unit_key_compare(const UnitKey *a, const UnitKey *b);

typedef struct {
    UnitKey key;
    bool failed;
    uint64_t checksum, stamp; // of a configuration and of the file that it came from; or 0
    Extent extent;            // 0 for what the unit does not depend on
    bool has_extent;          // false if it is stored in format 1
} Outcome;

// Starts as {0}.
typedef struct {
    Outcome outcome;
    Text rows[TABLE_COUNT];
} Record;

void record_reset(Record *record, const Outcome *outcome);
void record_release(Record *record);

// Appends the stored form.
bool record_encode(const Record *record, Text *stored, Error *error);

// Where a record's rows lie, in bytes from its start.
typedef struct {
    Outcome outcome;
    uint32_t start[TABLE_COUNT], length[TABLE_COUNT];
    uint32_t short_rows; // in the table that has gained a column
} RecordLayout;

static inline uint64_t published_bytes(const RecordLayout *layout, Table table) {
    return layout->length[table] + (table_kinds[table].gained_column ? layout->short_rows : 0);
}

// The whole length of the record that starts with these RECORD_HEAD_BYTES, or 0 if none does.
size_t record_length(const char *head);
// False if the record is damaged.
bool record_decode(const char *stored, size_t length, RecordLayout *layout);

#endif

// An index of all records in the journals of a run directory, in the order of the tables. Of
// several records for one unit every reader picks the same: the one of the largest effort, and
// among equals the earliest job's. Nothing here is collective.
#ifndef SCHWINGER_STORE_LEDGER_H
#define SCHWINGER_STORE_LEDGER_H

#include "store/record.h"

typedef struct Ledger Ledger;

// Empty until it is updated.
Ledger *ledger_create(const char *directory, Error *error);
// The memory that it takes for each unit, at most.
size_t ledger_bytes_per_unit(void);
void ledger_destroy(Ledger *ledger);

// Adds a journal that exists only in memory, as if it had this path. The ledger frees its bytes.
bool ledger_adopt(Ledger *ledger, const char *path, Text journal, Error *error);
// Takes in what has been appended since the last call.
bool ledger_update(Ledger *ledger, Error *error);

// NULL if the unit is not done. Valid until the next update.
const Outcome *ledger_find(const Ledger *ledger, const UnitKey *key);
// NULL past the last.
const Outcome *ledger_at(const Ledger *ledger, size_t place);
int64_t ledger_last_config(const Ledger *ledger);
int ledger_ended_journals(const Ledger *ledger);
// Stretches that had to be skipped before a sound record. Their units count as not done.
int ledger_damaged_places(const Ledger *ledger);

typedef struct {
    size_t records;
    uint64_t checksum;
} Fingerprint;

// Of the first records that have a part for this table, up to `most` of them.
Fingerprint ledger_fingerprint(const Ledger *ledger, const char *table, size_t most);

typedef struct {
    const char *table;
    size_t skipped;     // so many of the first records that have a part for it
    bool with_replaced; // adds, at the end, the records that others have been picked over
} PartChoice;

// Gets a reader that has the part in hand. A failure ends the visits.
typedef void PartVisitor(void *context, const UnitKey *unit, RecordReader *part, Error *error);
bool ledger_visit(const Ledger *ledger, PartChoice choice, PartVisitor *visit, void *context,
                  Error *error);

#endif

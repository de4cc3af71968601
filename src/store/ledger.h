// An index of all records in the journals of a run directory, in the order of the tables. Of
// several records for one unit every reader picks the same: the one of the largest extent, and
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

// Of the rows in the records that count, and in those that one of a larger extent has replaced.
uint64_t ledger_table_bytes(const Ledger *ledger, Table table);
uint64_t ledger_replaced_bytes(const Ledger *ledger, Table table);

// Gets one unit's rows as a string, and may change it. A failure ends the visits.
typedef void RowsVisitor(void *context, const Outcome *outcome, char *rows, Error *error);
bool ledger_visit(const Ledger *ledger, Table table, RowsVisitor *visit, void *context,
                  Error *error);

#endif

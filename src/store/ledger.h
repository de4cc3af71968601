// All that the journals of a run directory hold, as an index in the order of the tables. If jobs
// have done a unit twice, every reader picks the same record. Nothing here is collective.
#ifndef SCHWINGER_STORE_LEDGER_H
#define SCHWINGER_STORE_LEDGER_H

#include "store/record.h"

typedef struct Ledger Ledger;

// Empty until it is updated. `folder` holds the journals.
Ledger *ledger_create(const char *folder, Error *error);
void ledger_destroy(Ledger *ledger);

// Takes in what has been appended since the last call.
bool ledger_update(Ledger *ledger, Error *error);

// NULL if the unit is not done. Valid until the next update.
const Outcome *ledger_find(const Ledger *ledger, const UnitKey *key);
int64_t ledger_last_config(const Ledger *ledger);
int ledger_ended_journals(const Ledger *ledger);
// Stretches that had to be skipped before a sound record. Their units count as not done.
int ledger_damaged_places(const Ledger *ledger);

uint64_t ledger_table_bytes(const Ledger *ledger, Table table);

// Gets one unit's rows, ended by a zero byte, and may change them.
typedef bool RowsVisitor(void *context, const Outcome *outcome, char *rows, size_t length,
                         Error *error);

bool ledger_visit(const Ledger *ledger, Table table, RowsVisitor *visit, void *context,
                  Error *error);

#endif

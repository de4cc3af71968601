// The CSV tables of a run directory. They show what the journals hold, and are replaced whole, so
// a reader never sees half a row and any number of jobs may write them. Not collective.
#ifndef SCHWINGER_STORE_TABLES_H
#define SCHWINGER_STORE_TABLES_H

#include "base/warnings.h"
#include "store/ledger.h"

// Updates the ledger, and then the tables. Once the last job has closed its journal and called
// this, they are complete, in whatever order the jobs' renames fell.
bool tables_publish(const char *directory, Ledger *ledger, Error *error);

// Updates the ledger. A table that is longer than the journals account for was edited, or a journal
// is lost; it is kept under a name that ends in `job`, with a warning.
bool tables_rescue(const char *directory, Ledger *ledger, const char *job, Warnings *warnings,
                   Error *error);

#endif

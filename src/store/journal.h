// A journal is a file to which one process appends its records. No file has two writers, so
// jobs share a directory without locks. A kill can tear only the last record, which is then
// ignored.
#ifndef SCHWINGER_STORE_JOURNAL_H
#define SCHWINGER_STORE_JOURNAL_H

#include "store/paths.h"
#include "store/record.h"

// The name of the record that ends the journal of a job that was not killed.
#define JOURNAL_END "end"

// Starts as {0} with `path` set. The file is made with the first record.
typedef struct {
    Path path;
    FILE *stream;
    double last_sync;
} Journal;

// Ends a record (record.h) and appends it. It survives a kill at once, and a power cut once a later
// append or the system has synced it.
bool journal_append(Journal *journal, Text *record, Error *error);
// The same in two parts, so that many short records take one write.
bool journal_add(Journal *journal, Text *record, Error *error);
bool journal_flush(Journal *journal, Error *error);
bool journal_close(Journal *journal, Error *error);

#endif

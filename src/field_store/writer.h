// Makes the fields that an ensemble lacks, and stores them. Of all tasks and groups one at a time
// writes a chain (claim.h), so each field is made once; the others wait and then read it. Whoever
// writes next carries on from the last stored field, so the death of a writer costs only its
// sweeps. All functions are collective.
#ifndef SCHWINGER_FIELD_STORE_WRITER_H
#define SCHWINGER_FIELD_STORE_WRITER_H

#include "field_store/claim.h"
#include "field_store/reader.h"
#include "report/log.h"

// Set the first five. The rest starts as 0.
typedef struct {
    FieldReader *reader;      // the writer works in its field, and fills its batch
    const uint64_t *recorded; // the checksum that results name for each configuration, or 0
    uint64_t start_checksum;  // of gauge.start, if that is a file
    StopCheck stop;
    Log *log;
    Updater updater;
    Chain chain;          // in the reader's field
    Claim claim;          // on the first rank
    int64_t last_listed;  // ensemble_last_file, once the first rank has looked; else -1
    double saved;         // when the file was begun or the chain last saved, in steady seconds
    Numbers trajectories; // since the configuration before that file
} FieldWriter;

// Safe in a dry run. The writer and the batch of its reader become parts of `owner`.
bool field_writer_start(FieldWriter *writer, void *owner, Error *error);

// Returns once the configuration is stored, by this writer or another. False after a failure, or
// after a stop that came before it was made.
bool field_writer_provide(FieldWriter *writer, int64_t config, Error *error);

#endif

// Finds and reads an ensemble's stored fields, which are the user's files or the run directory's
// own. A stored field never changes, and writer.h makes those that are missing.
//
// A block of generated fields is one file, or several if its making was interrupted. A file is
// named after its first configuration, and the next starts where it ends, so a configuration is
// found by following the files from the start of its block.
#ifndef SCHWINGER_FIELD_STORE_READER_H
#define SCHWINGER_FIELD_STORE_READER_H

#include "ensemble/ensemble.h"
#include "field_store/batch.h"
#include "field_store/trajectories.h"

// The folder of generated fields, and the file that starts with a configuration or will. For an
// imported field it is the file that holds it.
Path ensemble_folder(const Ensemble *ensemble);
Path ensemble_path(const Ensemble *ensemble, int64_t config);
// Not collective. The highest of those in the folder, or 0.
int64_t ensemble_last_file(const Ensemble *ensemble);
// Not collective. The fields in the generated file that starts with this configuration. It is 0 if
// there is no such file, and after a failure.
int64_t ensemble_count_in_file(const Ensemble *ensemble, int64_t first, Error *error);

// Holds one field of an ensemble in memory. Set `ensemble` and `gauge`; the rest starts as 0.
typedef struct {
    const Ensemble *ensemble;
    Gauge *gauge;
    int64_t config;                 // that `gauge` holds, or 0
    uint64_t checksum;              // of that field
    GaugeReader *file;              // the last one that was read from
    int64_t found_first, found_end; // the last generated file that was found holds [first, end)
    FieldBatch batch;               // the writer's
    Numbers trajectories;           // of one generated file
    int64_t trajectories_first;     // the first configuration in that file, or 0
} FieldReader;

// Not collective. Tells the reader that the batch has just been stored.
void field_reader_note_batch(FieldReader *reader);
// Not collective. The file that the reader has found a configuration in.
Path field_path(const FieldReader *reader, int64_t config);

// These are collective.
// The start of the first file that is missing on the way through a configuration's block up to it.
// It is 0 if the configuration is stored, and after a failure.
int64_t field_first_missing(FieldReader *reader, int64_t config, Error *error);
bool field_read(FieldReader *reader, int64_t config, Error *error);
// Those that led to a stored configuration from the one before, if it was made by HMC. They are
// valid until the next call.
bool field_trajectories(FieldReader *reader, int64_t config, Trajectories *found, Error *error);
// Reads a field of a generated file, and checks that it is this ensemble's after that step.
bool field_read_generated(FieldReader *reader, const char *path, int64_t index, int64_t step,
                          Error *error);
void field_reader_close(FieldReader *reader);

#endif

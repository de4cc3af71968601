// The fields of one file of an ensemble, from when they are made until the next file is begun. So
// whoever has made them need not read them back. All functions are collective.
#ifndef SCHWINGER_FIELD_STORE_BATCH_H
#define SCHWINGER_FIELD_STORE_BATCH_H

#include "gauge_io/gauge_file.h"

// Starts as {0}.
typedef struct {
    int64_t first, count; // of the configurations
    int64_t capacity;
    FieldLabel *labels;
    // This rank's part of each field. It is NULL if files hold single fields, which are stored
    // straight from the Gauge.
    double *angles;
} FieldBatch;

// Safe in a dry run. `owner` keeps its memory.
bool field_batch_start(FieldBatch *batch, void *owner, const Lattice *lattice, int64_t per_file,
                       int64_t configs, Error *error);

// NULL after a failure.
const FieldLabel *field_batch_add(FieldBatch *batch, const Gauge *gauge, int64_t sweep,
                                  Error *error);
// Like gauge_file_write. For a single field, `gauge` must still hold it.
bool field_batch_store(const FieldBatch *batch, const char *path, const Gauge *gauge,
                       const Provenance *provenance, bool *existed, Error *error);

// Not collective. NULL if the batch does not hold that configuration.
static inline const FieldLabel *field_batch_label(const FieldBatch *batch, int64_t config) {
    const int64_t index = config - batch->first;
    return index >= 0 && index < batch->count ? &batch->labels[index] : NULL;
}

// The batch must hold the configuration's angles.
bool field_batch_read(const FieldBatch *batch, int64_t config, Gauge *gauge, Error *error);

#endif

#include "field_store/batch.h"

#include "base/memory.h"
#include "gauge/observables.h"

// A file ends at this size, on all ranks together, unless one field is larger.
enum { MOST_BYTES_IN_FILE = 256 << 20 };

bool field_batch_start(FieldBatch *batch, void *owner, const Lattice *lattice, int64_t per_file,
                       int64_t configs, Error *error) {
    const int64_t fitting =
        MOST_BYTES_IN_FILE / (2 * lattice_volume(lattice) * (int64_t)sizeof(double));
    batch->capacity = MAXIMUM(MINIMUM(MINIMUM(per_file, configs), fitting), 1);
    const size_t count = (size_t)batch->capacity;
    batch->labels = owned_field(owner, count * sizeof(FieldLabel), error);
    if (per_file > 1)
        batch->angles =
            owned_field(owner, count * 2 * lattice_local_volume(lattice) * sizeof(double), error);
    return !error->failed;
}

static double *angles_at(const FieldBatch *batch, const Gauge *gauge, int64_t index) {
    return batch->angles + (size_t)index * 2 * lattice_local_volume(gauge->lattice);
}

const FieldLabel *field_batch_add(FieldBatch *batch, const Gauge *gauge, int64_t sweep,
                                  Error *error) {
    FieldLabel *label = &batch->labels[batch->count];
    if (batch->angles) {
        *label = stack_export_field(gauge, sweep, angles_at(batch, gauge, batch->count));
    } else {
        const GaugeObservables found = gauge_observables(gauge);
        *label = (FieldLabel){0, sweep, found.plaquette, found.charge};
        if (!gauge_checksum(gauge, &label->checksum, error))
            return NULL;
    }
    batch->count++;
    return label;
}

bool field_batch_store(const FieldBatch *batch, const char *path, const Gauge *gauge,
                       const Provenance *provenance, bool *existed, Error *error) {
    if (!batch->angles)
        return gauge_file_write(path, gauge, provenance, existed, error);
    StackWriter *writer = stack_writer_open(path, gauge->lattice, batch->count, provenance, error);
    if (writer)
        stack_writer_add(writer, batch->count, batch->angles, batch->labels, error);
    return stack_writer_close(writer, existed, error);
}

bool field_batch_read(const FieldBatch *batch, int64_t config, Gauge *gauge, Error *error) {
    return gauge_import(gauge, angles_at(batch, gauge, config - batch->first), error);
}

// Writing many gauge fields to one HDF5 or NumPy file, as an array [n][2][ny][nx]. They pass
// through rank 0 in pieces, so no rank holds more than its part of them. The file gets its name
// only after it has been read back. All functions are collective.
#ifndef SCHWINGER_IO_STACK_WRITER_H
#define SCHWINGER_IO_STACK_WRITER_H

#include "gauge/gauge.h"
#include "io/gauge_info.h"

typedef struct StackWriter StackWriter;

// Not collective. Fails for an extension whose format holds no stack that we write.
bool stack_format_is_written(const char *path, Error *error);

// For exactly `count` fields. The provenance is rank 0's, and its sweep is not used. NULL after a
// failure.
StackWriter *stack_writer_open(const char *path, const Lattice *lattice, int64_t count,
                               const Provenance *provenance, Error *error);

// Gives this rank's part of the array [mu][y][x], and the field's label.
FieldLabel stack_export_field(const Gauge *gauge, int64_t sweep, double *angles);
// Adds fields that were exported one behind the other.
bool stack_writer_add(StackWriter *writer, int64_t count, const double *angles,
                      const FieldLabel *labels, Error *error);

// Gives the file its name, or removes it if `error` holds a failure. Unless `existed` is NULL, a
// file that has that name stays, and `existed` says so. Accepts a writer that is NULL.
bool stack_writer_close(StackWriter *writer, bool *existed, Error *error);

#endif

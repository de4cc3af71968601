// Gauge configurations in files, in the format that the extension names.
#ifndef SCHWINGER_GAUGE_IO_GAUGE_FILE_H
#define SCHWINGER_GAUGE_IO_GAUGE_FILE_H

#include "gauge/gauge.h"
#include "gauge_io/gauge_format.h"

// Not collective. Describes a file, and refuses one whose links only fit another size or order of
// axes. `size` is {0, 0}, or what the file must have. `axes` apply to other programs' arrays.
bool gauge_file_probe(const char *path, const int size[2], GaugeAxes axes, GaugeFileInfo *info,
                      Error *error);

// Not collective. Visits the fields of a file that has been probed, without reading their links.
bool gauge_file_visit(const char *path, const GaugeFileInfo *info, ProvenanceVisitor *visit,
                      void *context, Error *error);

// An open file. Reading the fields of a stack in ascending order takes linear time overall.
typedef struct GaugeReader GaugeReader;

// Collective. Rank 0 probes the file, and all ranks get `info`. NULL after a failure.
GaugeReader *gauge_reader_open(Comm comm, const char *path, const int size[2], GaugeAxes axes,
                               GaugeFileInfo *info, Error *error);
// Collective. Reads configuration `index`, from 0, and verifies it as far as the format allows.
bool gauge_reader_read(GaugeReader *reader, int64_t index, Gauge *gauge, Error *error);
// Of the field that was read last.
const Provenance *gauge_reader_provenance(const GaugeReader *reader);
// Collective. Unless the reader has this file open, closes it and opens the file. It may be NULL.
bool gauge_reader_switch(GaugeReader **reader, const char *path, GaugeAxes axes,
                         const Lattice *lattice, Error *error);
// Not collective. Accepts NULL.
void gauge_reader_close(GaugeReader *reader);

// Collective. Opens a file, reads one configuration and closes it.
bool gauge_file_read(const char *path, GaugeAxes axes, int64_t index, Gauge *gauge,
                     GaugeFileInfo *info, Error *error);

// Collective. The file appears whole or not at all. Unless `existed` is NULL, an HDF5 file that has
// that name stays, even if it has only just appeared, and `existed` says so.
bool gauge_file_write(const char *path, const Gauge *gauge, const Provenance *provenance,
                      bool *existed, Error *error);

// Writes many fields to one HDF5 or NumPy file, as an array [n][2][ny][nx]. All of its functions
// are collective.
typedef struct StackWriter StackWriter;

// For exactly `count` fields. The provenance is rank 0's, and its sweep is not used. NULL after a
// failure.
StackWriter *stack_writer_open(const char *path, const Lattice *lattice, int64_t count,
                               const Provenance *provenance, Error *error);

// Gives this rank's part of the array [mu][y][x], and the field's label.
FieldLabel stack_export_field(const Gauge *gauge, int64_t sweep, double *angles);
// Adds fields that were exported one behind the other.
bool stack_writer_add(StackWriter *writer, int64_t count, const double *angles,
                      const FieldLabel *labels, Error *error);

// Gives the file its name, or removes it if `error` holds a failure. `existed` is as above. Accepts
// a writer that is NULL.
bool stack_writer_close(StackWriter *writer, bool *existed, Error *error);

// Fails for an extension that names no format, or one that is only read.
bool gauge_format_is_written(const char *path, Error *error);
// Fails for an extension whose format holds no stack that we write.
bool stack_format_is_written(const char *path, Error *error);

// Collective. The checksum that an HDF5 file of this field holds.
bool gauge_checksum(const Gauge *gauge, uint64_t *checksum, Error *error);

#endif

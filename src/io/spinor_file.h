// Sources and solutions in HDF5 files. Both functions are collective.
#ifndef SCHWINGER_IO_SPINOR_FILE_H
#define SCHWINGER_IO_SPINOR_FILE_H

#include "lattice/lattice.h"

// Which solve a file holds.
typedef struct {
    int64_t config;
    double mass, residual;
    const char *method, *operator_name, *boundary, *status;
} SolutionLabel;

// Writes the datasets /source and /solution.
bool solution_file_write(const char *path, const Lattice *lattice, Vector source, Vector solution,
                         const SolutionLabel *label, Error *error);

// Reads a dataset such as /source, and refuses entries that are not finite.
bool spinor_file_read(const char *path, const char *dataset, const Lattice *lattice, Vector spinor,
                      uint64_t *checksum, Error *error);

#endif

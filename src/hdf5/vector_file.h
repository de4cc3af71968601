// Sources and solutions in HDF5 files. All functions are collective.
#ifndef SCHWINGER_HDF5_VECTOR_FILE_H
#define SCHWINGER_HDF5_VECTOR_FILE_H

#include "lattice/vector_layout.h"

// Says which solve a file holds. For a matrix, only the method, status and residual are stored.
typedef struct {
    int64_t config;
    uint64_t gauge_checksum;
    double mass, residual;
    const char *method, *operator_name, *boundary, *status;
    const char *fermions; // the action's name
    double twist, csw, rho;
    int64_t smearing;
} SolutionLabel;

// Writes the datasets /source and /solution.
bool solution_file_write(const char *path, VectorLayout vectors, Vector source, Vector solution,
                         const SolutionLabel *label, Error *error);

// Reads a dataset such as /source, and refuses entries that are not finite.
bool vector_file_read(const char *path, const char *dataset, VectorLayout vectors, Vector v,
                      uint64_t *checksum, Error *error);

#endif

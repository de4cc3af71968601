// The system of a job with [matrix]. All functions are collective.
#ifndef SCHWINGER_APP_MATRIX_SYSTEM_H
#define SCHWINGER_APP_MATRIX_SYSTEM_H

#include "app/job.h"
#include "inverter/inverter.h"

// One of the two, or neither.
typedef struct {
    HainLuest *hain_luest;
    SparseMatrix *sparse;
} BlockMatrix;

// Starts as {0}.
typedef struct {
    BlockMatrix matrix;
    PlainOperator *plain;
    Vector *b, *x;
} MatrixSystem;

// Reads the files, gives the job their checksums, and checks that its methods suit the matrix.
// Close it whether or not this succeeds.
bool matrix_system_open(MatrixSystem *system, MPI_Comm comm, Job *job, Isa isa, Error *error);
void matrix_system_close(MatrixSystem *system);

// The job's matrix, or its adjoint. Returns its operator, or NULL.
PlainOperator *block_matrix_load(BlockMatrix *matrix, MPI_Comm comm, const Settings *settings,
                                 Transposition op, Isa isa, Error *error);
void block_matrix_release(BlockMatrix *matrix);

#endif

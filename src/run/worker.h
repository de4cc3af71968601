// What one group of ranks works with: the lattice or the matrix, the field in hand, the operator
// and the solvers. steps.h does the work. All functions are collective over the group.
#ifndef SCHWINGER_RUN_WORKER_H
#define SCHWINGER_RUN_WORKER_H

#include "field_store/writer.h"
#include "lattice/vector_layout.h"
#include "run/plan.h"
#include "store/journal.h"
#include "store/run_directory.h"

// All that depends on the field in hand. It is replaced whole when another field is taken.
typedef struct {
    int64_t config; // or 0 if there is none
    uint64_t checksum;
    bool has_source; // the vector SOURCE holds a right-hand side that serves every mass
} FieldInHand;

// Set the members up to `journal`. The rest starts as 0.
typedef struct {
    const Job *job;
    const Plan *plan;
    Comm comm;
    StopCheck stop;
    Log *log;
    Journal *journal; // on the group's first rank

    void *parts;             // the owner of what it makes
    FileChecksums checksums; // of the files that the input names, as they were at the start
    PlainOperator *matrix;   // if the job has one; it then has no lattice and no ensemble
    Lattice *lattice;
    FieldReader reader;
    FieldWriter writer;
    FieldInHand field;
    Text record; // of the unit that is being finished

    // The solves share its operator, its vectors and its inverter. For a matrix it has only
    // vectors.
    Measurer measurer;
    // Set by worker_prepare_operator:
    Dirac *dirac;
    Operator *a; // of the user's equation
    VectorLayout layout;
    Vector *vectors; // SOLUTION and SOURCE
    Inverter *inverters[MAX_CHOICES];
} Worker;

// Reads the files that the input names, other than the ensemble's. Release the worker whether or
// not this succeeds.
bool worker_start(Worker *worker, const int shape[2], Isa isa, Error *error);
// In its place for a dry run of a group with this grid. Not collective.
bool worker_start_dry(Worker *worker, const int shape[2], Error *error);
void worker_release(Worker *worker);

// Loads a stored configuration, and checks that it is the one that earlier results were made with.
bool worker_take_field(Worker *worker, int64_t config, Error *error);
// Does so for each imported file that seems to have changed since its results were made.
bool worker_check_files(Worker *worker, Error *error);

// Makes the operator and the vectors if need be, and loads the field in hand.
bool worker_prepare_operator(Worker *worker, Error *error);
// For that operator and the method at this place in solve.methods.
Inverter *worker_inverter(Worker *worker, int method, Error *error);

// Sets the vector SOURCE to the job's right-hand side, for the operator at its present mass. It may
// overwrite SOLUTION.
bool worker_make_source(Worker *worker, Error *error);
// Reads the file that solve.rhs names into b.
bool read_source_file(const Settings *settings, VectorLayout layout, Vector b, uint64_t *checksum,
                      Error *error);

#endif

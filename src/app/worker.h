// What a group of ranks works with, and the activities that it can do. All of it is collective over
// the group.
#ifndef SCHWINGER_APP_WORKER_H
#define SCHWINGER_APP_WORKER_H

#include "app/ensemble.h"
#include "app/matrix_system.h"
#include "app/plan.h"

struct Worker {
    Job *job;
    const Plan *plan;
    Stop *stop;
    Log *log;
    MPI_Comm comm;
    MatrixSystem matrix; // if the job has one; then all that follows is unused
    Lattice *lattice;
    Ensemble ensemble;
    int64_t config;    // in the ensemble's field, or 0
    FieldMemory field; // of that configuration
    // Made when they are first needed, and kept:
    Dirac *dirac;
    int64_t links_config; // in the operator
    Vector *spinors;      // b and x
    int64_t rhs_config;   // for which b was made, or 0
    Inverter *inverters[MAX_CHOICES];
    double *landau_phases;
    int64_t landau_config; // that they belong to
};

// Set job, plan, stop, log and comm first. Gives the job the checksums of the files that it names.
// Release the worker whether or not this succeeds.
bool worker_start(Worker *worker, const int shape[2], Isa isa, Error *error);
void worker_release(Worker *worker);

// Checks that finished configurations, whose files seem to have changed, are still the same fields.
bool worker_check_files(Worker *worker, Error *error);

// The operator on the present field.
Dirac *worker_operator(Worker *worker, double mass, Error *error);
// For the method at this place in solve.methods, and that operator.
Inverter *worker_inverter(Worker *worker, int method, Error *error);

// Does one unit. False after a failure or a stop.
bool worker_do(Worker *worker, int64_t unit, Record *record, Error *error);

// Sets the first spinor to the job's right-hand side for that operator.
bool worker_make_rhs(Worker *worker, Error *error);

Activity measure_gauge, sample_ranges, solve_lattice_system, solve_matrix_system;

#endif

// What a group of ranks works with, and the activities that it can do. All of it is collective over
// the group.
#ifndef SCHWINGER_APP_WORKER_H
#define SCHWINGER_APP_WORKER_H

#include "app/ensemble.h"
#include "app/plan.h"

struct Worker {
    const Job *job;
    const Plan *plan;
    Stop *stop;
    Log *log;
    Lattice *lattice;
    Ensemble ensemble;
    int64_t config;    // in the ensemble's field, or 0
    FieldMemory field; // of that configuration
    // Made when they are first needed, and kept:
    Wilson *wilson;
    int64_t links_config; // in the operator
    Vector *spinors;      // b and x
    int64_t rhs_config;   // for which b was made, or 0
    Inverter *inverters[MAX_CHOICES];
    int64_t inverter_configs[MAX_CHOICES];
};

// Set job, plan, stop and log first. Release the worker whether or not this succeeds.
bool worker_start(Worker *worker, MPI_Comm group, const int shape[2], Isa isa, Error *error);
void worker_release(Worker *worker);

// Loads a configuration, and checks that it is the one that earlier results were made with.
// False after a failure or a stop.
bool worker_take_field(Worker *worker, int64_t config, Error *error);
// Does that for the finished configurations whose files seem to have changed.
bool worker_check_files(Worker *worker, Error *error);

// The operator on the present field.
Wilson *worker_operator(Worker *worker, double mass, Error *error);
// For the method at this place in solve.methods, and that operator.
Inverter *worker_inverter(Worker *worker, int method, Error *error);

// Does one unit. False after a failure or a stop.
bool worker_do(Worker *worker, int64_t unit, Record *record, Error *error);

Activity measure_gauge, solve_lattice_system;

#endif

// Fermions on one field of a stack at a time, for one thread. Fields are the angles [mu][y][x] of
// the whole lattice, and vectors are plain arrays [component][y][x]. The operator A is D or Q, as
// the options' form says. A worker makes each of its parts when that is first needed.
//
// All angles enter through field_worker_take, and all derivatives by them leave through one
// function of field_worker.c. The smearing is done in those two places. Nothing here is collective.
#ifndef SCHWINGER_STACK_FIELD_WORKER_H
#define SCHWINGER_STACK_FIELD_WORKER_H

#include "determinant/values.h"
#include "inverter/inverter.h"

typedef struct {
    int size[2];
    Isa isa;
    DiracOptions fermions;
    InverterOptions solving;
    SolveRequest request;
} WorkerOptions;

typedef struct FieldWorker FieldWorker;

// The options must outlast the worker.
FieldWorker *field_worker_create(const WorkerOptions *options, Error *error);

// Begins a run of fields, which then depends on no earlier one. Its long steps ask `stop`, and
// a function that is stopped may be false without a failure.
void field_worker_begin(FieldWorker *worker, StopCheck stop);
// Takes a copy of the field. If it is the same as the last of this run, all set-up is kept.
bool field_worker_take(FieldWorker *worker, const double *angles, Error *error);
// Copies out the angles that the fermions see.
void field_worker_smeared(const FieldWorker *worker, double *angles);

// Where the derivatives of a real function go. Either may be NULL.
typedef struct {
    double *by_angles; // [mu][y][x]
    double *by_mass;
} Derivatives;

// The derivatives are those of log |det D|, and are NaN unless that is finite. So is the one by
// the mass for overlap fermions at m0 = 2, which have no propagator.
bool field_worker_log_det(FieldWorker *worker, double mass, LogDet *result, Derivatives derivatives,
                          Error *error);

// out = A in, or A^H in. The two must not overlap.
bool field_worker_apply(FieldWorker *worker, double mass, Transposition op, Complex *out,
                        const Complex *in, Error *error);

// A x = b or A^H x = b, for `count` vectors that follow each other. Only one may have a guess.
typedef struct {
    Transposition op;
    int64_t count;
    const Complex *b, *guess; // the second may be NULL
    Complex *x;
} Systems;

// The result is that of inverter_solve_many.
bool field_worker_solve(FieldWorker *worker, double mass, Systems systems, SolveResult *result,
                        Error *error);

// The derivatives of Re(left^H A right).
bool field_worker_differentiate(FieldWorker *worker, double mass, const Complex *left,
                                const Complex *right, Derivatives derivatives, Error *error);

#endif

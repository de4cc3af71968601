// What the library's handles hold.
#ifndef SCHWINGER_API_HANDLES_H
#define SCHWINGER_API_HANDLES_H

#include "base/memory.h"
#include "base/stop_check.h"
#include "base/warnings.h"
#include "dirac/dirac.h"
#include "lattice/vector_layout.h"

#include <schwinger/schwinger.h>
#include <string.h>

typedef struct {
    SchwingerProgress *report;
    void *user;
    double done;     // the running call keeps this up to date
    double reported; // the time of the last report
    bool has_stopped;
} Progress;

struct SchwingerContext {
    Comm comm;
    Error error; // of the running call, or of the last one, as is the next
    Warnings warnings;
    bool runs_callback;
    bool is_on_trial; // within passes_trial
    Progress progress;
};

// Reports the progress of the running call, and stops it if the caller says so.
StopCheck progress_check(SchwingerContext *context);
// Collective. Asks that check, and makes the call fail if it is due.
bool is_interrupted(SchwingerContext *context);

// A caller's function as an Operator.
typedef struct {
    SchwingerFunction *on_whole; // at most one of these two is given
    SchwingerBlockFunction *on_blocks;
    void *user;
    bool is_preconditioner; // whose blocks, if it has any, are only the diagonal ones
    bool must_be_positive;  // definite, which every application then checks
    Operator a;
    SchwingerOperator *op;       // whose vectors it takes
    Complex *in, *out, *product; // the last is that of one block
    Vector *whole;               // for an argument that lacks a block
} Callback;

static inline bool has_function(const Callback *callback) {
    return callback && (callback->on_whole || callback->on_blocks);
}

// Collective. `model` has the members before `a`.
Callback *callback_create(Callback model, SchwingerOperator *op, const Space *space);

// Collective. Applies a caller's function, on the vectors of `op`, to a random one. Fails if it
// leaves entries unset or is wrongly declared Hermitian.
bool passes_trial(SchwingerOperator *op, Operator *function);

struct SchwingerOperator {
    SchwingerContext *context;
    Vector *vectors; // two, for the arguments of a call
    // Without a lattice:
    BlockRows rows;
    Space space;
    Callback *matrix;
    // With one:
    Lattice *lattice;
    Gauge *gauge;
    Dirac *dirac;
    Form form;
    Operator *adjoints[FORM_COUNT]; // each is made when it is first needed
};

// Collective. These two begin and end a call that creates an operator. The second destroys it if
// the call has failed.
SchwingerOperator *new_operator(SchwingerContext *context, SchwingerOperator **place);
SchwingerStatus finish_operator(SchwingerOperator **op);

Operator *operator_of(SchwingerOperator *op);
VectorLayout vector_layout_of(const SchwingerOperator *op);

// Collective. Ends a call by setting out = a in, for an operator on the vectors of `op`.
SchwingerStatus apply_to_arrays(SchwingerOperator *op, Operator *a, const Complex *in,
                                Complex *out);

static inline void copy_rectangle(const Lattice *lattice, int origin[2], int extent[2]) {
    for (int mu = X; mu <= Y; mu++) {
        origin[mu] = lattice->origin[mu];
        extent[mu] = lattice->local[mu];
    }
}

// A context of one rank calls no MPI, and so outlives it.
static inline bool has_lost_mpi(const SchwingerContext *context) {
    return !is_alone(context->comm) && !mpi_is_running();
}

// Every call that returns a status lies between these two. The second is collective. Two kinds of
// call fail at once, without waiting for other ranks: one from a callback, which would overwrite
// the running call's vectors, and one after MPI_Finalize.
static inline Error *call_begins(SchwingerContext *context) {
    if (context->runs_callback) {
        error_set(&context->error, "a callback called the library on the same context");
    } else {
        context->error.failed = false;
        context->error.message[0] = '\0';
        warnings_clear(&context->warnings);
        context->progress.done = 0;
        context->progress.has_stopped = false;
    }
    if (has_lost_mpi(context))
        error_set(&context->error, "the library was called after MPI_Finalize");
    return &context->error;
}

static inline SchwingerStatus call_ends(SchwingerContext *context) {
    return !context->runs_callback && !has_lost_mpi(context) &&
                   all_succeeded(context->comm, &context->error)
               ? SCHWINGER_OK
               : SCHWINGER_ERROR;
}

// Collective. Fails on all ranks, with the message `otherwise`, unless the condition holds on all.
static inline bool demand(SchwingerContext *context, bool condition, const char *otherwise) {
    if (!condition)
        error_set(&context->error, "%s", otherwise);
    return call_ends(context) == SCHWINGER_OK && condition;
}

#define CONTEXT_OF(handle) ((handle) ? (handle)->context : NULL)

// Begins a call and demands a condition of its arguments. It is false without a context too.
static inline bool call_demands(SchwingerContext *context, bool condition, const char *otherwise) {
    return context && call_begins(context) && demand(context, condition, otherwise);
}

// Begins a call that creates a handle: sets the caller's pointer at `place` to NULL, and returns
// a zeroed owner, or NULL after a failure.
static inline void *handle_create(SchwingerContext *context, void *place, size_t size) {
    if (place)
        memset(place, 0, sizeof(void *));
    return call_demands(context, place, "there is no place for the new object")
               ? owner_create(context->comm, size, &context->error)
               : NULL;
}

// Collective. Fails unless all ranks gave the same value. Otherwise they would solve different
// systems, or wait for each other for ever.
static inline bool demand_same(SchwingerContext *context, double value) {
    const double largest = has_lost_mpi(context) ? value : max_over_ranks(context->comm, value);
    return demand(context, largest == value, "the ranks gave different values");
}

#endif

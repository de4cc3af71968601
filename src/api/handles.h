// What the library's handles hold.
#ifndef SCHWINGER_API_HANDLES_H
#define SCHWINGER_API_HANDLES_H

#include "dirac/dirac.h"
#include "io/vector_layout.h"

#include <schwinger/schwinger.h>

struct SchwingerContext {
    MPI_Comm comm;
    Error error; // of the running call, or of the last one
    bool runs_callback;
};

// A caller's function as an Operator.
typedef struct {
    PlainOperator plain;
    SchwingerBlockFunction *apply;
    void *user;
    bool is_diagonal; // only the two diagonal blocks are called, as for a preconditioner
    bool is_on_trial; // within callback_passes_trial
    Complex *product;
    SchwingerContext *context;
} Callback;

// Collective. Release it whether or not this succeeds.
bool callback_start(Callback *callback, SchwingerContext *context, BlockRows rows,
                    bool is_diagonal);
void callback_release(Callback *callback);
// Collective. Applies the function to a random vector, and fails if it leaves entries unset or if
// it is wrongly declared Hermitian. `scratch` is two vectors.
bool callback_passes_trial(Callback *callback, const Vector *scratch);

struct SchwingerOperator {
    SchwingerContext *context;
    Vector *vectors; // two, for the arguments of a call
    Callback blocks; // the operator, if there is no lattice
    Lattice *lattice;
    Gauge *gauge;
    Dirac *dirac;
    Form form;
};

Operator *operator_of(SchwingerOperator *op);
VectorLayout vector_layout_of(const SchwingerOperator *op);

// Between MPI_Init and MPI_Finalize. At other times nearly every function of MPI aborts.
bool mpi_is_running(void);

// Every call that returns a status lies between these two. The second is collective. Two kinds of
// call fail at once, without waiting for other ranks: one from a callback, which would overwrite
// the running call's vectors, and one after MPI_Finalize.
static inline Error *call_begins(SchwingerContext *context) {
    if (context->runs_callback) {
        error_set(&context->error, "a callback called the library on the same context");
    } else {
        context->error.failed = false;
        context->error.message[0] = '\0';
    }
    if (!mpi_is_running())
        error_set(&context->error, "the library was called after MPI_Finalize");
    return &context->error;
}

static inline SchwingerStatus call_ends(SchwingerContext *context) {
    return !context->runs_callback && mpi_is_running() &&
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

// Collective. Fails unless all ranks gave the same value. Otherwise they would solve different
// systems, or wait for each other for ever.
static inline bool demand_same(SchwingerContext *context, double value) {
    double extremes[2] = {value, -value};
    if (mpi_is_running())
        MPI_Allreduce(MPI_IN_PLACE, extremes, 2, MPI_DOUBLE, MPI_MAX, context->comm);
    return demand(context, extremes[0] == -extremes[1], "the ranks gave different values");
}

#endif

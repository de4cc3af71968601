// The ranks that work together, and the collective operations on them.
//
// A process that works alone calls no MPI, so it need not have started any. Code that sends
// messages of its own uses `comm.mpi`, and only where there is another rank to talk to.
#ifndef SCHWINGER_BASE_RANKS_H
#define SCHWINGER_BASE_RANKS_H

#include <mpi.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
    MPI_Comm mpi; // has a meaning only if there are other ranks
    int rank, others;
} Comm;

#define COMM_ALONE ((Comm){0})

static inline int own_rank(Comm comm) {
    return comm.rank;
}

static inline bool is_root(Comm comm) {
    return comm.rank == 0;
}

static inline int rank_count(Comm comm) {
    return comm.others + 1;
}

static inline bool is_alone(Comm comm) {
    return comm.others == 0;
}

// Between MPI_Init and MPI_Finalize. At other times nearly every function of MPI aborts.
bool mpi_is_running(void);

// The ranks of MPI_COMM_WORLD. It needs no release.
Comm comm_world(void);

// For a dry run: this process acts as the first of so many ranks, and hears nothing from the rest.
Comm comm_imagined(int ranks);

// Everything below is collective.

// Takes over a communicator, which comm_release then frees.
Comm comm_adopt(MPI_Comm mpi);
// The same ranks, with messages that cannot be mistaken for those of the original.
Comm comm_copy(Comm comm);
// The ranks that give the same `part`, in their present order.
Comm comm_split(Comm comm, int part);
// The ranks that share this rank's memory.
Comm comm_of_node(Comm comm);
// May come after MPI_Finalize, which is when a C++ program may destroy the library's handles.
void comm_release(Comm *comm);

void wait_for_all(Comm comm);
// True if the condition holds on every rank.
bool all_agree(Comm comm, bool condition);
double max_over_ranks(Comm comm, double value);

// These replace each value by its sum over the ranks. Integers wrap around.
void sum_over_ranks(Comm comm, double *values, int count);
void sum_integers_over_ranks(Comm comm, uint64_t *values, int count);

// Copies the data of one rank, or of the root, to all others.
void broadcast_from(Comm comm, int sender, void *data, size_t bytes);
void broadcast(Comm comm, void *data, size_t bytes);

// Puts together on the root an array in which each rank has filled its part, and zeroed the rest.
void merge_on_root(Comm comm, void *data, size_t bytes);
// Gives every rank the `own` of all ranks, one after the other.
void gather_on_all(Comm comm, const void *own, void *all, size_t bytes);

// How an array is divided among the ranks: how many items each has, and where they start.
typedef struct {
    int *counts, *starts;
} Portions;

// Each rank says how many items it has for every other, and learns how many it will get.
void exchange_counts(Comm comm, const int *sent, int *received);
// Each rank sends every other its portion of `outgoing`.
void exchange_portions(Comm comm, size_t item_bytes, const void *outgoing, Portions sent,
                       void *incoming, Portions received);

#endif

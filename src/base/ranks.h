// Shorthands for common calls on an MPI communicator.
#ifndef SCHWINGER_BASE_RANKS_H
#define SCHWINGER_BASE_RANKS_H

#include <mpi.h>
#include <stdbool.h>

// Collective. True if the condition holds on every rank.
static inline bool all_agree(MPI_Comm comm, bool condition) {
    int everywhere = condition;
    MPI_Allreduce(MPI_IN_PLACE, &everywhere, 1, MPI_INT, MPI_MIN, comm);
    return everywhere;
}

static inline int own_rank(MPI_Comm comm) {
    int rank;
    MPI_Comm_rank(comm, &rank);
    return rank;
}

static inline bool is_root(MPI_Comm comm) {
    return own_rank(comm) == 0;
}

static inline int rank_count(MPI_Comm comm) {
    int count;
    MPI_Comm_size(comm, &count);
    return count;
}

// Collective. Replaces each value by its sum over the ranks. On one rank, MPI's reduction would
// take as long as a step of a small solve.
static inline void sum_over_ranks(MPI_Comm comm, double *values, int count) {
    if (rank_count(comm) > 1)
        MPI_Allreduce(MPI_IN_PLACE, values, count, MPI_DOUBLE, MPI_SUM, comm);
}

// Collective. Frees the communicator, unless MPI has ended: a C++ program may destroy the library's
// handles after MPI_Finalize.
static inline void comm_release(MPI_Comm *comm) {
    int has_ended;
    MPI_Finalized(&has_ended);
    if (!has_ended && *comm != MPI_COMM_SELF)
        MPI_Comm_free(comm);
}

#endif

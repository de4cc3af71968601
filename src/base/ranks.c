#include "base/ranks.h"

#include <string.h>

enum { MOST_BYTES_AT_ONCE = 1 << 30 }; // MPI counts in an int

bool mpi_is_running(void) {
    int started;
    int ended;
    MPI_Initialized(&started);
    MPI_Finalized(&ended);
    return started && !ended;
}

static Comm comm_of(MPI_Comm mpi) {
    int rank;
    int count;
    MPI_Comm_rank(mpi, &rank);
    MPI_Comm_size(mpi, &count);
    return (Comm){mpi, rank, count - 1};
}

Comm comm_world(void) {
    return comm_of(MPI_COMM_WORLD);
}

Comm comm_imagined(int ranks) {
    return (Comm){MPI_COMM_NULL, 0, ranks - 1};
}

static bool calls_mpi(Comm comm) {
    return !is_alone(comm) && comm.mpi != MPI_COMM_NULL;
}

Comm comm_adopt(MPI_Comm mpi) {
    Comm comm = comm_of(mpi);
    if (is_alone(comm))
        MPI_Comm_free(&comm.mpi);
    return comm;
}

Comm comm_copy(Comm comm) {
    if (calls_mpi(comm))
        MPI_Comm_dup(comm.mpi, &comm.mpi);
    return comm;
}

Comm comm_split(Comm comm, int part) {
    if (!calls_mpi(comm))
        return comm;
    MPI_Comm mpi;
    MPI_Comm_split(comm.mpi, part, comm.rank, &mpi);
    return comm_adopt(mpi);
}

Comm comm_of_node(Comm comm) {
    if (!calls_mpi(comm))
        return comm;
    MPI_Comm mpi;
    MPI_Comm_split_type(comm.mpi, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &mpi);
    return comm_adopt(mpi);
}

void comm_release(Comm *comm) {
    if (calls_mpi(*comm) && mpi_is_running())
        MPI_Comm_free(&comm->mpi);
    *comm = COMM_ALONE;
}

void wait_for_all(Comm comm) {
    if (calls_mpi(comm))
        MPI_Barrier(comm.mpi);
}

static void reduce(Comm comm, void *values, int count, MPI_Datatype type, MPI_Op operation) {
    if (calls_mpi(comm))
        MPI_Allreduce(MPI_IN_PLACE, values, count, type, operation, comm.mpi);
}

bool all_agree(Comm comm, bool condition) {
    int everywhere = condition;
    reduce(comm, &everywhere, 1, MPI_INT, MPI_MIN);
    return everywhere;
}

double max_over_ranks(Comm comm, double value) {
    reduce(comm, &value, 1, MPI_DOUBLE, MPI_MAX);
    return value;
}

void sum_over_ranks(Comm comm, double *values, int count) {
    reduce(comm, values, count, MPI_DOUBLE, MPI_SUM);
}

void sum_integers_over_ranks(Comm comm, uint64_t *values, int count) {
    reduce(comm, values, count, MPI_UINT64_T, MPI_SUM);
}

void broadcast_from(Comm comm, int sender, void *data, size_t bytes) {
    for (size_t sent = 0; calls_mpi(comm) && sent < bytes; sent += MOST_BYTES_AT_ONCE) {
        const int count =
            bytes - sent < MOST_BYTES_AT_ONCE ? (int)(bytes - sent) : MOST_BYTES_AT_ONCE;
        MPI_Bcast((char *)data + sent, count, MPI_BYTE, sender, comm.mpi);
    }
}

void broadcast(Comm comm, void *data, size_t bytes) {
    broadcast_from(comm, 0, data, bytes);
}

void merge_on_root(Comm comm, void *data, size_t bytes) {
    if (calls_mpi(comm))
        MPI_Reduce(is_root(comm) ? MPI_IN_PLACE : data, data, (int)bytes, MPI_BYTE, MPI_BOR, 0,
                   comm.mpi);
}

void gather_on_all(Comm comm, const void *own, void *all, size_t bytes) {
    if (!calls_mpi(comm))
        memcpy(all, own, bytes);
    else
        MPI_Allgather(own, (int)bytes, MPI_BYTE, all, (int)bytes, MPI_BYTE, comm.mpi);
}

void exchange_counts(Comm comm, const int *sent, int *received) {
    if (!calls_mpi(comm))
        received[0] = sent[0];
    else
        MPI_Alltoall(sent, 1, MPI_INT, received, 1, MPI_INT, comm.mpi);
}

void exchange_portions(Comm comm, size_t item_bytes, const void *outgoing, Portions sent,
                       void *incoming, Portions received) {
    if (!calls_mpi(comm)) {
        memcpy((char *)incoming + (size_t)received.starts[0] * item_bytes,
               (const char *)outgoing + (size_t)sent.starts[0] * item_bytes,
               (size_t)sent.counts[0] * item_bytes);
        return;
    }
    MPI_Datatype item;
    MPI_Type_contiguous((int)item_bytes, MPI_BYTE, &item);
    MPI_Type_commit(&item);
    MPI_Alltoallv(outgoing, sent.counts, sent.starts, item, incoming, received.counts,
                  received.starts, item, comm.mpi);
    MPI_Type_free(&item);
}

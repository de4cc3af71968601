#include "lattice/halo.h"

#include "base/memory.h"

#include <string.h>

Halo *halo_create(const RankGrid *grid, const size_t capacity[2], Error *error) {
    const size_t header = round_up(sizeof(Halo), CACHE_LINE);
    const size_t face[2] = {round_up(capacity[X], CACHE_LINE), round_up(capacity[Y], CACHE_LINE)};
    const size_t bytes = 4 * (face[X] + face[Y]);
    Halo *halo = allocate_with_header(header, bytes, error);
    if (!all_succeeded(grid->comm, error) || !halo) {
        free(halo);
        return NULL;
    }
    *halo = (Halo){.grid = grid};
    if (is_dry_run())
        return halo;
    char *next = memset((char *)halo + header, 0, bytes);
    for (int mu = X; mu <= Y; mu++)
        for (Side side = BACKWARD; side <= FORWARD; side++) {
            halo->outgoing[mu][side] = next;
            halo->incoming[mu][side] = next + face[mu];
            next += 2 * face[mu];
        }
    return halo;
}

Vector face_vector(void *buffer, Vector in, size_t bytes) {
    char *next = buffer;
    for (int spin = 0; spin < 2; spin++)
        if (in.block[spin]) {
            in.block[spin] = next;
            next += bytes;
        }
    return in;
}

void halo_start(Halo *halo, int mu, size_t bytes) {
    const RankGrid *grid = halo->grid;
    for (int side = BACKWARD; side <= FORWARD; side++) {
        const int opposite = 1 - side;
        if (grid->shape[mu] == 1) {
            memcpy(halo->incoming[mu][opposite], halo->outgoing[mu][side], bytes);
            continue;
        }
        // The tag gives the direction of travel, because both neighbours may be the same rank.
        MPI_Irecv(halo->incoming[mu][opposite], (int)bytes, MPI_BYTE, grid->neighbour[mu][opposite],
                  2 * mu + side, grid->comm.mpi, &halo->requests[halo->pending++]);
        MPI_Isend(halo->outgoing[mu][side], (int)bytes, MPI_BYTE, grid->neighbour[mu][side],
                  2 * mu + side, grid->comm.mpi, &halo->requests[halo->pending++]);
    }
}

void halo_finish(Halo *halo) {
    MPI_Status statuses[COUNT_OF(halo->requests)];
    if (halo->pending > 0)
        MPI_Waitall(halo->pending, halo->requests, statuses);
    halo->pending = 0;
}

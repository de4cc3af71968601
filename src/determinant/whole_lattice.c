#include "determinant/whole_lattice.h"

#include <string.h>

enum { SITES_TAG = 100 };

void move_sites(const Lattice *lattice, Movement movement, void *whole, void *local,
                size_t site_bytes) {
    if (is_alone(lattice->grid.comm)) {
        memcpy(movement == GATHER ? whole : local, movement == GATHER ? local : whole,
               lattice_local_volume(lattice) * site_bytes);
        return;
    }
    MPI_Comm comm = lattice->grid.comm.mpi;
    const int bytes = (int)(lattice_local_volume(lattice) * site_bytes);
    MPI_Request request;
    if (movement == GATHER)
        MPI_Isend(local, bytes, MPI_BYTE, 0, SITES_TAG, comm, &request);
    else
        MPI_Irecv(local, bytes, MPI_BYTE, 0, SITES_TAG, comm, &request);
    for (int rank = 0; is_root(lattice->grid.comm) && rank < ranks_of(lattice); rank++) {
        const Lattice part = lattice_geometry(lattice->size, lattice->grid.shape, rank);
        char *corner = (char *)whole + global_index(&part, 0, 0, 0) * site_bytes;
        MPI_Datatype rectangle;
        MPI_Type_vector(part.local[Y], part.local[X] * (int)site_bytes,
                        part.size[X] * (int)site_bytes, MPI_BYTE, &rectangle);
        MPI_Type_commit(&rectangle);
        if (movement == GATHER)
            MPI_Recv(corner, 1, rectangle, rank, SITES_TAG, comm, MPI_STATUS_IGNORE);
        else
            MPI_Send(corner, 1, rectangle, rank, SITES_TAG, comm);
        MPI_Type_free(&rectangle);
    }
    MPI_Wait(&request, MPI_STATUS_IGNORE);
}

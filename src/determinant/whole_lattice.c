#include "determinant/whole_lattice.h"

enum { SITES_TAG = 100 };

bool site_array_start(SiteArray *array, void *owner, const Lattice *lattice, size_t site_bytes,
                      Error *error) {
    const Comm comm = lattice->grid.comm;
    *array =
        (SiteArray){lattice, site_bytes,
                    .own = owned_field(owner, lattice_local_volume(lattice) * site_bytes, error)};
    void *whole = is_root(comm) && !is_alone(comm)
                      ? allocate_field((size_t)lattice_volume(lattice) * site_bytes, error)
                      : NULL;
    array->whole = is_alone(comm) ? array->own : owner_keep(owner, whole, error);
    return !error->failed;
}

void site_array_move(const SiteArray *array, Movement movement) {
    const Lattice *lattice = array->lattice;
    const size_t site_bytes = array->site_bytes;
    if (is_alone(lattice->grid.comm))
        return;
    MPI_Comm comm = lattice->grid.comm.mpi;
    const int bytes = (int)(lattice_local_volume(lattice) * site_bytes);
    MPI_Request request;
    if (movement == GATHER)
        MPI_Isend(array->own, bytes, MPI_BYTE, 0, SITES_TAG, comm, &request);
    else
        MPI_Irecv(array->own, bytes, MPI_BYTE, 0, SITES_TAG, comm, &request);
    for (int rank = 0; is_root(lattice->grid.comm) && rank < rank_count(lattice->grid.comm);
         rank++) {
        const Lattice part = lattice_geometry(lattice->size, lattice->grid.shape, rank);
        char *corner = (char *)array->whole + global_index(&part, 0, 0, 0) * site_bytes;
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

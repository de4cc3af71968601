// Each rank reads the entries of its own sites, and the first rank eliminates them all. Where exact
// work is sensible, that takes too little time to be worth dividing.
#include "base/ranks.h"
#include "determinant/dissection.h"
#include "determinant/method.h"

// The work grows like the volume times the shorter side, and the memory about like the volume.
enum { LARGEST_SQUARE = 256, LARGEST_VOLUME = 1 << 17 };
enum { SITES_TAG = 100 };

typedef struct {
    const Lattice *lattice;
    StencilReader *reader;
    Stencil *stencils; // of this rank
    // The rest is on the first rank only, and these two arrays only if there are other ranks.
    Dissection *dissection;
    Stencil *all_stencils;
    SiteInverse *whole_inverse;
} Sparse;

static bool is_sensible(const FermionAction *action, const int size[2]) {
    (void)action;
    const double volume = (double)size[X] * size[Y];
    return volume <= LARGEST_VOLUME && volume * MINIMUM(size[X], size[Y]) <=
                                           LARGEST_SQUARE * LARGEST_SQUARE * LARGEST_SQUARE;
}

static int ranks_of(const Lattice *lattice) {
    return lattice->grid.shape[X] * lattice->grid.shape[Y];
}

static void destroy(void *state) {
    Sparse *self = state;
    stencil_reader_destroy(self->reader);
    free(self->stencils);
    dissection_destroy(self->dissection);
    free(self->all_stencils);
    free(self->whole_inverse);
    free(self);
}

static void *create(const Dirac *dirac, bool with_inverse, Error *error) {
    const Lattice *lattice = dirac->lattice;
    MPI_Comm comm = lattice->grid.comm;
    DryRun *dry_run = lattice->dry_run;
    Sparse *self = allocate_together(comm, 1, sizeof *self, error);
    if (!self)
        return NULL;
    self->lattice = lattice;
    self->reader = stencil_reader_create(dirac, error);
    self->stencils =
        allocate_or_count(dry_run, lattice_local_volume(lattice) * sizeof(Stencil), error);
    if (is_root(comm))
        self->dissection = dissection_create(lattice, dirac->action, with_inverse, error);
    if (is_root(comm) && ranks_of(lattice) > 1) {
        const size_t volume = (size_t)lattice_volume(lattice);
        self->all_stencils = allocate_or_count(dry_run, volume * sizeof(Stencil), error);
        if (with_inverse)
            self->whole_inverse = allocate_or_count(dry_run, volume * sizeof(SiteInverse), error);
    }
    if (all_succeeded(comm, error))
        return self;
    destroy(self);
    return NULL;
}

typedef enum { GATHER, SCATTER } Movement;

// Between each rank's array [y][x] and that of the whole lattice on the first rank.
static void move_sites(const Lattice *lattice, Movement movement, void *whole, void *local,
                       size_t site_bytes) {
    MPI_Comm comm = lattice->grid.comm;
    const int bytes = (int)(lattice_local_volume(lattice) * site_bytes);
    MPI_Request request;
    if (movement == GATHER)
        MPI_Isend(local, bytes, MPI_BYTE, 0, SITES_TAG, comm, &request);
    else
        MPI_Irecv(local, bytes, MPI_BYTE, 0, SITES_TAG, comm, &request);
    for (int rank = 0; is_root(comm) && rank < ranks_of(lattice); rank++) {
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

static LogDet evaluate(void *state, SiteInverse *inverse) {
    Sparse *self = state;
    const Lattice *lattice = self->lattice;
    stencil_reader_read(self->reader, self->stencils);
    if (ranks_of(lattice) == 1)
        return dissection_run(self->dissection, self->stencils, inverse);
    move_sites(lattice, GATHER, self->all_stencils, self->stencils, sizeof(Stencil));
    LogDet result = {0, 0};
    if (self->dissection)
        result = dissection_run(self->dissection, self->all_stencils,
                                inverse ? self->whole_inverse : NULL);
    MPI_Bcast(&result, sizeof result, MPI_BYTE, 0, lattice->grid.comm);
    if (inverse)
        move_sites(lattice, SCATTER, self->whole_inverse, inverse, sizeof(SiteInverse));
    return result;
}

const DeterminantMethod sparse_method = {is_sensible, create, destroy, evaluate};

// The determinant of a nearest-neighbour operator. Each rank reads the entries of its own sites,
// and the first rank eliminates them all (dissection.h). On the lattices that are allowed, that
// takes too little time to be worth dividing among the ranks.
#include "base/ranks.h"
#include "determinant/dissection.h"
#include "determinant/method.h"
#include "determinant/whole_lattice.h"

// The work grows like the volume times the shorter side, and the memory about like the volume.
enum { LARGEST_SQUARE = 256, LARGEST_VOLUME = 1 << 17 };

typedef struct {
    const Lattice *lattice;
    Stencils stencils;
    Dissection *dissection;     // on the first rank only
    SiteInverse *whole_inverse; // the same, and only if there are other ranks
} Sparse;

static bool is_sensible(const FermionAction *action, const int size[2]) {
    (void)action;
    const double volume = (double)size[X] * size[Y];
    return volume <= LARGEST_VOLUME &&
           volume * MINIMUM(size[X], size[Y]) <= LARGEST_SQUARE * LARGEST_SQUARE * LARGEST_SQUARE;
}

static void destroy(void *state) {
    Sparse *self = state;
    stencils_release(&self->stencils);
    dissection_destroy(self->dissection);
    free(self->whole_inverse);
    free(self);
}

static void *create(const Dirac *dirac, bool with_inverse, Error *error) {
    const Lattice *lattice = dirac->lattice;
    Comm comm = lattice->grid.comm;
    Sparse *self = allocate_together(comm, 1, sizeof *self, error);
    if (!self)
        return NULL;
    self->lattice = lattice;
    stencils_start(&self->stencils, dirac, error);
    if (is_root(comm))
        self->dissection = dissection_create(lattice, dirac->action, with_inverse, error);
    if (is_root(comm) && ranks_of(lattice) > 1 && with_inverse)
        self->whole_inverse =
            allocate_field((size_t)lattice_volume(lattice) * sizeof(SiteInverse), error);
    if (all_succeeded(comm, error))
        return self;
    destroy(self);
    return NULL;
}

static LogDet evaluate(void *state, SiteInverse *inverse) {
    Sparse *self = state;
    const Lattice *lattice = self->lattice;
    stencils_read(&self->stencils);
    if (ranks_of(lattice) == 1)
        return dissection_run(self->dissection, self->stencils.whole, inverse);
    LogDet result = {0, 0};
    if (self->dissection)
        result = dissection_run(self->dissection, self->stencils.whole,
                                inverse ? self->whole_inverse : NULL);
    broadcast(lattice->grid.comm, &result, sizeof result);
    if (inverse)
        move_sites(lattice, SCATTER, self->whole_inverse, inverse, sizeof(SiteInverse));
    return result;
}

const DeterminantMethod sparse_method = {is_sensible, create, destroy, .evaluate = evaluate};

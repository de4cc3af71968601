// The determinant of a nearest-neighbour operator. Each rank reads the entries of its own sites,
// and the first rank eliminates them all (dissection.h). On the lattices that are allowed, that
// takes too little time to be worth dividing among the ranks.
#include "base/ranks.h"
#include "determinant/dissection.h"
#include "determinant/method.h"

// The work grows like the volume times the shorter side, and the memory about like the volume.
enum { LARGEST_SQUARE = 256, LARGEST_VOLUME = 1 << 17 };

typedef struct {
    Stencils stencils;
    Dissection *dissection; // on the first rank only
} Sparse;

static bool is_affordable(const FermionAction *action, const int size[2]) {
    (void)action;
    const double volume = (double)size[X] * size[Y];
    return volume <= LARGEST_VOLUME &&
           volume * MINIMUM(size[X], size[Y]) <= LARGEST_SQUARE * LARGEST_SQUARE * LARGEST_SQUARE;
}

static void *create(const Dirac *dirac, bool with_inverse, Error *error) {
    const Lattice *lattice = dirac->lattice;
    Comm comm = lattice->grid.comm;
    Sparse *self = owner_create(comm, sizeof *self, error);
    if (!self)
        return NULL;
    stencils_start(&self->stencils, self, dirac, error);
    Dissection *dissection =
        is_root(comm) ? dissection_create(lattice, dirac->action, with_inverse, error) : NULL;
    self->dissection = owner_adopt(self, dissection, error);
    return owner_finish(self, error);
}

static LogDet evaluate(void *state, SiteInverse *inverse) {
    Sparse *self = state;
    stencils_read(&self->stencils);
    return self->dissection ? dissection_run(self->dissection, self->stencils.sites.whole, inverse)
                            : (LogDet){0, 0};
}

const DeterminantMethod sparse_method = {is_affordable, create, .evaluate = evaluate};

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

// On a long lattice, the rings that go round its shorter side add to the work.
static DirectCosts costs(const FermionAction *action, const int size[2]) {
    const double rank = action->has_rank_one_hops ? 1 : action->components;
    const double side = MINIMUM(size[X], size[Y]);
    const double rings = 1 - side / MAXIMUM(size[X], size[Y]);
    const double entries = rank * rank * (30 * log2(side) - 20); // that a solve reads for each site
    return (DirectCosts){300 + (20 + 8 * rings) * rank * rank * rank * side, 1.3 * entries,
                         6 + 0.15 * entries};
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

static void gather(void *state) {
    stencils_read(&((Sparse *)state)->stencils);
}

static bool factorise(void *state, StopCheck stop, LogDet *log_det) {
    Sparse *self = state;
    return dissection_eliminate(self->dissection, self->stencils.sites.whole, stop, log_det);
}

static void solve(void *state, Columns columns) {
    dissection_solve(((Sparse *)state)->dissection, columns);
}

static void invert(void *state, SiteInverse *inverse) {
    Sparse *self = state;
    dissection_invert(self->dissection, self->stencils.sites.whole, inverse);
}

// Solves on 1024 x 1024 sites take 11 GB.
const DeterminantMethod sparse_method = {is_affordable, 1 << 20,   costs, create,
                                         gather,        factorise, solve, .invert = invert};

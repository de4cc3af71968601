// The determinant of overlap fermions. The first rank diagonalises their kernel once for each
// field, and the values at any mass follow from that (overlap_modes.h).
#include "base/ranks.h"
#include "determinant/method.h"
#include "determinant/overlap_modes.h"

#include <math.h>

// The work grows like the cube of the volume, and the memory like its square.
enum { LARGEST_VOLUME = 32 * 32 };

typedef struct {
    const Dirac *dirac;
    OverlapKernel kernel;
    int64_t links_version; // of the modes
    double mass;           // of the last evaluation
    // These are for the first rank only.
    OverlapModes modes;
    bool has_modes;
} Dense;

// Any other dense action would be given the overlap operator's determinant, so it is refused.
static bool is_affordable(const FermionAction *action, const int size[2]) {
    return action == &overlap_action && (int64_t)size[X] * size[Y] <= LARGEST_VOLUME;
}

static void *create(const Dirac *dirac, bool with_inverse, Error *error) {
    const Lattice *lattice = dirac->lattice;
    const int64_t volume = lattice_volume(lattice);
    // Past this, LAPACK's integers could not count the entries.
    if (volume > 16 * (int64_t)LARGEST_VOLUME) {
        error_set(error, "the lattice is too large for the exact determinant of overlap fermions");
        return NULL;
    }
    Dense *self = owner_create(lattice->grid.comm, sizeof *self, error);
    if (!self)
        return NULL;
    *self =
        (Dense){dirac, .links_version = -1, .modes = {&self->kernel, .with_inverse = with_inverse}};
    overlap_kernel_start(&self->kernel, self, dirac, error);
    Arena *arena = &self->modes.arena;
    arena->capacity =
        is_root(lattice->grid.comm) ? overlap_modes_room((int)volume, with_inverse) : 0;
    arena->data = owned_field(self, arena->capacity * sizeof(Complex), error);
    return owner_finish(self, error);
}

static LogDet evaluate(void *state, SiteInverse *inverse) {
    Dense *self = state;
    const Lattice *lattice = self->dirac->lattice;
    if (self->links_version != self->dirac->links->version) {
        self->links_version = self->dirac->links->version;
        stencils_read(&self->kernel.stencils);
        self->has_modes = is_root(lattice->grid.comm) && overlap_modes_find(&self->modes);
    }
    self->mass = self->dirac->mass;
    if (!self->has_modes)
        return (LogDet){NAN, NAN};
    const LogDet result = overlap_modes_log_det(&self->modes, self->mass);
    if (inverse)
        overlap_modes_diagonal(&self->modes, self->mass, inverse);
    return result;
}

static void find_hops(void *state, SiteInverse *inverse) {
    Dense *self = state;
    if (self->has_modes)
        overlap_modes_hops(&self->modes, self->mass, inverse);
}

const DeterminantMethod dense_method = {is_affordable, create, evaluate, .find_hops = find_hops};

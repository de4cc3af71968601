// The determinant of overlap fermions. The first rank diagonalises their kernel once for each
// field, and the values at any mass follow from that (overlap_modes.h).
#include "base/ranks.h"
#include "determinant/method.h"
#include "determinant/overlap_modes.h"
#include "dirac/overlap.h"

#include <math.h>
#include <string.h>

// The work grows like the cube of the volume, and the memory like its square.
enum { LARGEST_VOLUME = 32 * 32 };

typedef struct {
    const Dirac *dirac;
    OverlapKernel kernel;
    int64_t links_version; // of the modes
    double mass;           // of the last evaluation
    // These are for the first rank only.
    OverlapModes modes;
    bool has_new_kernel, has_modes;
} Dense;

// Any other dense action would be given the overlap operator's determinant, so it is refused.
static bool is_affordable(const FermionAction *action, const int size[2]) {
    return action == &overlap_action && (int64_t)size[X] * size[Y] <= LARGEST_VOLUME;
}

// Each column includes the application of D that checks its residual.
static DirectCosts costs(const FermionAction *action, const int size[2]) {
    (void)action;
    const double volume = (double)size[X] * size[Y];
    return (DirectCosts){(2 * volume + 200) * volume, 2.5 * volume,
                         OVERLAP_APPLICATION_COST + 0.25 * volume};
}

static void *create(const Dirac *dirac, bool with_inverse, Error *error) {
    const Lattice *lattice = dirac->lattice;
    const int64_t volume = lattice_volume(lattice);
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

static void gather(void *state) {
    Dense *self = state;
    if (self->links_version == self->dirac->links->version)
        return;
    self->links_version = self->dirac->links->version;
    stencils_read(&self->kernel.stencils);
    self->has_new_kernel = true;
}

// LAPACK cannot be stopped.
static bool factorise(void *state, StopCheck stop, LogDet *log_det) {
    (void)stop;
    Dense *self = state;
    if (self->has_new_kernel)
        self->has_modes = overlap_modes_find(&self->modes);
    self->has_new_kernel = false;
    self->mass = self->dirac->mass;
    *log_det =
        self->has_modes ? overlap_modes_log_det(&self->modes, self->mass) : (LogDet){NAN, NAN};
    return true;
}

static void solve(void *state, Columns columns) {
    Dense *self = state;
    const int *size = self->dirac->lattice->size;
    const size_t slice = 2 * (size_t)size[X] * (size_t)columns.width;
    for (int y = 0; y < size[Y]; y++)
        if (slices_cover(columns.empty, y, 1, size[Y]))
            memset(columns.entries + (size_t)y * slice, 0, slice * sizeof(Complex));
    if (self->has_modes)
        overlap_modes_solve(&self->modes, self->mass, columns);
}

static void invert(void *state, SiteInverse *inverse) {
    Dense *self = state;
    overlap_modes_diagonal(&self->modes, self->mass, inverse);
}

static void find_hops(void *state, SiteInverse *inverse) {
    Dense *self = state;
    overlap_modes_hops(&self->modes, self->mass, inverse);
}

const DeterminantMethod dense_method = {
    is_affordable, 4 * (int64_t)LARGEST_VOLUME, costs, create, gather, factorise, solve, invert,
    find_hops};

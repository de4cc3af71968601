// The plaquettes are white noise p of variance 1 / beta, with its mean subtracted. Solve
// Laplacian phi = p. With backward differences d, the links theta_x = -d_y phi and
// theta_y = d_x phi then have these plaquettes.
#include "update/updater.h"

#include "base/random.h"
#include "lattice/fourier.h"

static Complex backward_difference(const Lattice *lattice, int mu, int local) {
    return 1 - cexp(-I * momentum_at(lattice, mu, local));
}

typedef struct {
    Fourier *fourier;
    Complex *field;
} Workspace;

static void *create(const Lattice *lattice, const UpdateOptions *options, Error *error) {
    (void)options;
    Workspace *workspace = owner_create(lattice->grid.comm, sizeof *workspace, error);
    if (!workspace)
        return NULL;
    workspace->fourier = owner_adopt(workspace, fourier_create(lattice, error), error);
    workspace->field = owner_keep(workspace, scalar_field_create(lattice, error), error);
    return owner_finish(workspace, error);
}

static bool draw_field(void *context, const UpdateOptions *options, Gauge *gauge,
                       UpdateStep *step) {
    const Workspace *workspace = context;
    const Lattice *lattice = gauge->lattice;
    Complex *field = workspace->field;
    Complex *entry = field;
    for (int y = 0; y < lattice->local[Y]; y++)
        for (int x = 0; x < lattice->local[X]; x++) {
            const UniformPair u =
                random_uniforms((RandomStream){options->seed, RANDOM_PLAQUETTES, step->number, 0},
                                global_index(lattice, 0, x, y));
            *entry++ = sqrt(-2 * log(u.first) / options->beta) * cos(2 * M_PI * u.second);
        }
    fourier_forward(workspace->fourier, field);
    // Both links are real, so one transform carries theta_x + i theta_y.
    entry = field;
    for (int y = 0; y < lattice->local[Y]; y++)
        for (int x = 0; x < lattice->local[X]; x++, entry++)
            *entry = global_index(lattice, 0, x, y) == 0
                         ? 0
                         : *entry / momentum_squared(lattice, x, y) *
                               (backward_difference(lattice, Y, y) -
                                I * backward_difference(lattice, X, x));
    fourier_backward(workspace->fourier, field);
    const UniformPair loops =
        random_uniforms((RandomStream){options->seed, RANDOM_GAUGE_PHASE, step->number, 0}, 0);
    entry = field;
    for (int y = 0; y < lattice->local[Y]; y++)
        for (int x = 0; x < lattice->local[X]; x++, entry++) {
            gauge_row(gauge, X, y)[x] =
                creal(*entry) + M_PI * (2 * loops.first - 1) / lattice->size[X];
            gauge_row(gauge, Y, y)[x] =
                cimag(*entry) + M_PI * (2 * loops.second - 1) / lattice->size[Y];
        }
    gauge_update_halo(gauge, X);
    gauge_update_halo(gauge, Y);
    return true;
}

const UpdateMethod noncompact_draw = {.create = create, .step = draw_field};

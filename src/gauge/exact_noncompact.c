// The plaquettes are white noise of variance 1 / beta, less its mean. With backward differences,
// the links theta_x = -d_y phi and theta_y = d_x phi have them if the Laplacian of phi is p.
#include "gauge/exact.h"

#include "base/random.h"

#include <stdlib.h>

static Complex backward_difference(const Lattice *lattice, int mu, int local) {
    return 1 - cexp(-I * momentum_at(lattice, mu, local));
}

bool draw_noncompact(Gauge *gauge, Fourier *fourier, double beta, uint64_t seed, uint32_t number,
                     Error *error) {
    const Lattice *lattice = gauge->lattice;
    Complex *field = scalar_field_create(lattice, error);
    if (!field)
        return false;
    Complex *entry = field;
    for (int y = 0; y < lattice->local[Y]; y++)
        for (int x = 0; x < lattice->local[X]; x++) {
            const UniformPair u = random_uniforms(
                (RandomStream){seed, RANDOM_PLAQUETTES, number, 0}, global_index(lattice, 0, x, y));
            *entry++ = sqrt(-2 * log(u.first) / beta) * cos(2 * M_PI * u.second);
        }
    fourier_forward(fourier, field);
    // Both links are real, so one transform carries theta_x + i theta_y.
    entry = field;
    for (int y = 0; y < lattice->local[Y]; y++)
        for (int x = 0; x < lattice->local[X]; x++, entry++)
            *entry = global_index(lattice, 0, x, y) == 0
                         ? 0
                         : *entry / momentum_squared(lattice, x, y) *
                               (backward_difference(lattice, Y, y) -
                                I * backward_difference(lattice, X, x));
    fourier_backward(fourier, field);
    const UniformPair loops =
        random_uniforms((RandomStream){seed, RANDOM_GAUGE_PHASE, number, 0}, 0);
    entry = field;
    for (int y = 0; y < lattice->local[Y]; y++)
        for (int x = 0; x < lattice->local[X]; x++, entry++) {
            gauge_row(gauge, X, y)[x] =
                creal(*entry) + M_PI * (2 * loops.first - 1) / lattice->size[X];
            gauge_row(gauge, Y, y)[x] =
                cimag(*entry) + M_PI * (2 * loops.second - 1) / lattice->size[Y];
        }
    free(field);
    gauge_update_halo(gauge, X);
    gauge_update_halo(gauge, Y);
    return true;
}

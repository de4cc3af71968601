#include "oracle/plain_heatbath.h"

#include "base/checksum.h"

#include <math.h>

static double uniform(uint64_t *state) {
    return ((double)(checksum_term(0, ++*state) >> 12) + 0.5) * 0x1p-52;
}

static double von_mises(double kappa, uint64_t *state) {
    if (kappa < 1e-6)
        return M_PI * (2 * uniform(state) - 1);
    const double tau = 1 + sqrt(1 + 4 * kappa * kappa);
    const double rho = (tau - sqrt(2 * tau)) / (2 * kappa);
    const double r = (1 + rho * rho) / (2 * rho);
    for (;;) {
        const double z = cos(M_PI * uniform(state));
        const double f = (1 + r * z) / (r + z);
        const double c = kappa * (r - f);
        const double u = uniform(state);
        if (c * (2 - c) > u || log(c / u) + 1 >= c)
            return (uniform(state) < 0.5 ? -1 : 1) * acos(fmax(-1, fmin(f, 1)));
    }
}

void plain_heatbath_sweep(double *angles, int nx, int ny, double beta, uint64_t *random_state) {
    const ptrdiff_t volume = (ptrdiff_t)nx * ny;
    for (int mu = 0; mu < 2; mu++)
        for (int y = 0; y < ny; y++)
            for (int x = 0; x < nx; x++) {
                const ptrdiff_t ahead[2] = {x + 1 < nx ? 1 : 1 - nx, y + 1 < ny ? nx : nx - volume};
                const ptrdiff_t back[2] = {x > 0 ? -1 : nx - 1, y > 0 ? -nx : volume - nx};
                const int nu = 1 - mu;
                double *along = angles + mu * volume + (ptrdiff_t)y * nx + x;
                const double *across = angles + nu * volume + (ptrdiff_t)y * nx + x;
                const double a = across[ahead[mu]] - along[ahead[nu]] - across[0];
                const double b = across[back[nu]] - along[back[nu]] - across[ahead[mu] + back[nu]];
                const double re = cos(a) + cos(b);
                const double im = sin(a) + sin(b);
                *along = von_mises(beta * sqrt(re * re + im * im), random_state) - atan2(im, re);
            }
}

#include "oracle/plain_dirac.h"

#include <stdlib.h>

static const Complex pauli[2][2][2] = {{{0, 1}, {1, 0}}, {{0, I}, {-I, 0}}};

static size_t volume_of(const PlainDirac *dirac) {
    return (size_t)dirac->nx * (size_t)dirac->ny;
}

static size_t site_at(const PlainDirac *dirac, int x, int y) {
    x = x < 0 ? dirac->nx - 1 : x == dirac->nx ? 0 : x;
    y = y < 0 ? dirac->ny - 1 : y == dirac->ny ? 0 : y;
    return (size_t)y * (size_t)dirac->nx + (size_t)x;
}

PlainDirac plain_dirac_create(int nx, int ny, const double *angles, Boundary boundary) {
    PlainDirac dirac = {.nx = nx, .ny = ny};
    const size_t count = 2 * volume_of(&dirac);
    dirac.links = malloc(count * sizeof *dirac.links);
    for (size_t i = 0; dirac.links && i < count; i++) {
        const bool negated = boundary == ANTIPERIODIC && i >= count - (size_t)nx;
        dirac.links[i] = (negated ? -1 : 1) * cexp(I * angles[i]);
    }
    return dirac;
}

void plain_dirac_apply(const PlainDirac *dirac, Complex *out, const Complex *in) {
    const size_t volume = volume_of(dirac);
    for (int y = 0; y < dirac->ny; y++)
        for (int x = 0; x < dirac->nx; x++) {
            const size_t n = site_at(dirac, x, y);
            Complex difference[2][2]; // [mu][spin] of T_mu - T_mu^H
            Complex sum[2] = {0, 0};  // of T_mu + T_mu^H over mu
            for (int mu = 0; mu < 2; mu++) {
                const size_t ahead = site_at(dirac, x + !mu, y + mu);
                const size_t behind = site_at(dirac, x - !mu, y - mu);
                const Complex *u = dirac->links + mu * volume;
                for (int spin = 0; spin < 2; spin++) {
                    const Complex forward = u[n] * in[spin * volume + ahead];
                    const Complex backward = conj(u[behind]) * in[spin * volume + behind];
                    sum[spin] += forward + backward;
                    difference[mu][spin] = forward - backward;
                }
            }
            const double diagonal = dirac->mass + 2;
            out[n] = diagonal * in[n] + (difference[X][1] + I * difference[Y][1] - sum[0]) / 2;
            out[volume + n] =
                form_sign(dirac->form) * (diagonal * in[volume + n] +
                                          (difference[X][0] - I * difference[Y][0] - sum[1]) / 2);
        }
}

SiteRows plain_dirac_rows(const PlainDirac *dirac, int x, int y) {
    const size_t n = site_at(dirac, x, y);
    SiteRows rows = {.site = {n}};
    for (int i = 0; i < 2; i++) {
        const double sign = i == 0 ? 1 : form_sign(dirac->form);
        rows.block[0][i][i] = sign * (dirac->mass + 2);
        for (int mu = 0; mu < 2; mu++) {
            const Complex *u = dirac->links + mu * volume_of(dirac);
            rows.site[1 + mu] = site_at(dirac, x + !mu, y + mu);
            rows.site[3 + mu] = site_at(dirac, x - !mu, y - mu);
            for (int j = 0; j < 2; j++) {
                rows.block[1 + mu][i][j] = -sign / 2 * ((i == j) - pauli[mu][i][j]) * u[n];
                rows.block[3 + mu][i][j] =
                    -sign / 2 * ((i == j) + pauli[mu][i][j]) * conj(u[rows.site[3 + mu]]);
            }
        }
    }
    return rows;
}

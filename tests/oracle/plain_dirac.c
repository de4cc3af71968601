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

void plain_dirac_follow(PlainDirac *dirac, const Dirac *model) {
    dirac->mass = model->mass;
    dirac->twist = model->twist;
    dirac->csw = model->csw;
    dirac->is_staggered = model->action == &staggered_action;
}

static void apply_wilson(const PlainDirac *dirac, Complex *out, const Complex *in) {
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

static void apply_by_rows(const PlainDirac *dirac, Complex *out, const Complex *in) {
    const size_t volume = volume_of(dirac);
    const size_t components = (size_t)plain_dirac_components(dirac);
    for (size_t n = 0; n < volume; n++) {
        const SiteRows rows = plain_dirac_rows(dirac, (int)n % dirac->nx, (int)n / dirac->nx);
        for (size_t i = 0; i < components; i++) {
            out[i * volume + n] = 0;
            for (int k = 0; k < STENCIL_SITES; k++)
                for (size_t j = 0; j < components; j++)
                    out[i * volume + n] += rows.block[k][i][j] * in[j * volume + rows.site[k]];
        }
    }
}

void plain_dirac_apply(const PlainDirac *dirac, Complex *out, const Complex *in) {
    if (dirac->twist != 0 || dirac->csw != 0 || dirac->is_staggered)
        apply_by_rows(dirac, out, in);
    else
        apply_wilson(dirac, out, in);
}

// The mean of sin p over the four plaquettes that touch a site.
static double field_strength(const PlainDirac *dirac, int x, int y) {
    const Complex *u_x = dirac->links;
    const Complex *u_y = dirac->links + volume_of(dirac);
    double sum = 0;
    for (int j = y - 1; j <= y; j++)
        for (int i = x - 1; i <= x; i++)
            sum += cimag(u_x[site_at(dirac, i, j)] * u_y[site_at(dirac, i + 1, j)] *
                         conj(u_x[site_at(dirac, i, j + 1)] * u_y[site_at(dirac, i, j)]));
    return sum / 4;
}

static void set_staggered_entries(const PlainDirac *dirac, int x, int y, SiteRows *rows) {
    const double sign = (x + y) % 2 == 0 ? 1 : form_sign(dirac->form);
    rows->block[0][0][0] = sign * dirac->mass;
    for (int mu = 0; mu < 2; mu++) {
        const Complex *u = dirac->links + mu * volume_of(dirac);
        const double eta = mu == Y && x % 2 == 1 ? -1 : 1;
        rows->block[1 + mu][0][0] = sign * eta / 2 * u[rows->site[0]];
        rows->block[3 + mu][0][0] = -sign * eta / 2 * conj(u[rows->site[3 + mu]]);
    }
}

static void set_wilson_entries(const PlainDirac *dirac, int x, int y, SiteRows *rows) {
    const Complex term = CMPLX(-dirac->csw / 2 * field_strength(dirac, x, y), dirac->twist);
    for (int i = 0; i < 2; i++) {
        const double sign = i == 0 ? 1 : form_sign(dirac->form);
        rows->block[0][i][i] = sign * (dirac->mass + 2 + (i == 0 ? term : -term));
        for (int mu = 0; mu < 2; mu++) {
            const Complex *u = dirac->links + mu * volume_of(dirac);
            for (int j = 0; j < 2; j++) {
                rows->block[1 + mu][i][j] =
                    -sign / 2 * ((i == j) - pauli[mu][i][j]) * u[rows->site[0]];
                rows->block[3 + mu][i][j] =
                    -sign / 2 * ((i == j) + pauli[mu][i][j]) * conj(u[rows->site[3 + mu]]);
            }
        }
    }
}

SiteRows plain_dirac_rows(const PlainDirac *dirac, int x, int y) {
    SiteRows rows = {.site = {site_at(dirac, x, y)}};
    for (int mu = 0; mu < 2; mu++) {
        rows.site[1 + mu] = site_at(dirac, x + !mu, y + mu);
        rows.site[3 + mu] = site_at(dirac, x - !mu, y - mu);
    }
    if (dirac->is_staggered)
        set_staggered_entries(dirac, x, y, &rows);
    else
        set_wilson_entries(dirac, x, y, &rows);
    return rows;
}

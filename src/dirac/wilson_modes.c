// What multigrid needs of Wilson's operator: its low modes, and its entries. The low modes leave
// out a twist and a clover term, which hardly change the space that they span.
#include "dirac/wilson.h"

#include <math.h>

// Does the hop `second` with W = (H / 2)^2 in the place of H, on the even sites of v. Its odd sites
// are overwritten.
static Products apply_w(const Dirac *dirac, Hop second, Vector v) {
    // The quick kernel for one spin is the one with a centre.
    const Vector centre = v.block[1] ? (Vector){0} : v;
    hopping_apply(dirac->links, &(Hop){ONTO_ODD, v, v, centre, .hop = {0.25, 0.25}});
    second.target = ONTO_EVEN;
    second.in = v;
    return hopping_apply(dirac->links, &second);
}

// The real part of v^H W v / v^H v on the even sites, or 1 if that is less.
static double rayleigh_quotient(const Dirac *dirac, Vector v, Vector work) {
    const Products products =
        apply_w(dirac, (Hop){.out = work, .centre = v, .hop = {1, 1}, .with_squares = true}, v);
    Complex sums[] = {products.in_out, products.in_in};
    space_sum(v.space, sums, 2);
    return fmax(creal(sums[0]) / creal(sums[1]), 1);
}

// The low modes of the block A, whose hopping term is H on one spin alone. That is Hermitian, and W
// has a largest eigenvalue between 3 and 4, so a Chebyshev polynomial quickly removes all below.
static void set_smooth_noise(const Dirac *dirac, Vector v, int seed) {
    enum { DEGREE = 8 };
    const double cut = 2.9;
    const Vector up = vector_block(v, 0);
    vector_set_noise(up, (uint64_t)seed);
    for (int i = 0; i < DEGREE; i++) {
        // Taking the roots out of order keeps the partial products small.
        const double root = cut * (1 + cos(M_PI * (3 * i % DEGREE + 0.5) / DEGREE)) / 2;
        apply_w(dirac, (Hop){.out = up, .centre = up, .hop = {1}, .diagonal = {-root}}, up);
    }
    vector_scale(vector_block(v, 1), 1, (Vector){v.space, v.precision, {NULL, up.block[0]}});
}

// The wanted modes belong to the largest real eigenvalues of W. Rayleigh quotient iteration finds
// them, with a few terms of the geometric series for (1 - W / mu)^-1. Unlike a power of W, that sum
// also damps the large eigenvalues that are not real.
bool wilson_relax(const Dirac *dirac, Vector v, Vector work, int seed, int step) {
    enum { TERMS = 10, ITERATIONS = 2 };
    if (step == 0) {
        set_smooth_noise(dirac, v, seed);
        return true;
    }
    const double mu = rayleigh_quotient(dirac, v, work);
    if (step > ITERATIONS) {
        const double hop = 0.5 / sqrt(mu); // gives the odd sites of an eigenvector
        hopping_apply(dirac->links, &(Hop){ONTO_ODD, v, v, .hop = {hop, hop}});
        return false;
    }
    vector_scale(work, 1, v);
    for (int term = 0; term < TERMS; term++)
        apply_w(dirac, (Hop){.out = v, .centre = work, .hop = {1 / mu, 1 / mu}, .diagonal = {1, 1}},
                v);
    return true;
}

// The link from the site (x, y), where either coordinate may be -1 in the link's own direction.
static Complex link_at(const Links *links, int mu, int x, int y) {
    const Lattice *lattice = links->lattice;
    const size_t index =
        x < 0 ? link_left_of_row(lattice, y)
              : link_half_row(lattice, mu, y, site_parity(lattice, x, y)) + (size_t)x / 2;
    return vector_get(*links->u[SINGLE], mu, index);
}

// -(1 - s_mu) U_mu(n) / 2 forward, and -(1 + s_mu) U_mu(n - mu)^* / 2 backward.
void wilson_couplings(const Dirac *dirac, int x, int y, SiteCouplings *site) {
    const Links *links = dirac->links;
    const Complex u[OWN_SITE] = {conj(link_at(links, X, x - 1, y)), link_at(links, X, x, y),
                                 conj(link_at(links, Y, x, y - 1)), link_at(links, Y, x, y)};
    *site = (SiteCouplings){0};
    for (int c = 0; c < OWN_SITE; c++)
        for (int column = 0; column < 2; column++)
            for (int row = 0; row < 2; row++) {
                const Complex s = wilson_spin_matrices[c / 2][row][column];
                const Complex spin = -0.5 * ((row == column) + (c % 2 == FORWARD ? -s : s));
                site->column[c][column].re[row] =
                    (float)(creal(spin) * creal(u[c]) - cimag(spin) * cimag(u[c]));
                site->column[c][column].im[row] =
                    (float)(creal(spin) * cimag(u[c]) + cimag(spin) * creal(u[c]));
            }
    const double clover = dirac->state ? clover_at(dirac->state, x, y) : 0;
    // A coarse entry holds numbers up to 2. With a larger twist the smoother alone converges fast.
    const double twist = fmax(-2, fmin(dirac->twist, 2));
    for (int spin = 0; spin < 2; spin++) {
        site->column[OWN_SITE][spin].re[spin] = (float)(spin == 0 ? clover : -clover);
        site->column[OWN_SITE][spin].im[spin] = (float)(spin == 0 ? twist : -twist);
    }
}

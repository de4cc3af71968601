// Wilson fermions: D = d - H / 2, with d = m0 + 2 and the hopping term H of hopping.h. The blocks
// are the two spins, and Q is Hermitian:
//
//   D = [ A    B ]      Q = [ A    B ]
//       [-B^H  A ]          [ B^H -A ]
//
// Eliminating the odd sites from D x = b leaves
//
//   S x_e = b_e + H b_o / (2 d),     S = d - H H / (4 d),     x_o = (b_o + H x_e / 2) / d.
#include "dirac/hopping.h"
#include "dirac/schur.h"
#include "dirac/sea_form.h"
#include "dirac/wavefront.h"

#include <math.h>

static double diagonal_of(const Dirac *dirac) {
    return dirac->mass + 2;
}

// The Hop for diagonal * centre + hop * H in, times Sigma_3 for Q, within a fusion.
static Hop fused_hop(Form form, double diagonal, double hop, const Fusion *fusion) {
    const double scale[2] = {fusion->scale, form_sign(form) * fusion->scale};
    return (Hop){.hop = {scale[0] * hop, scale[1] * hop},
                 .diagonal = {scale[0] * diagonal, scale[1] * diagonal},
                 .add = fusion->add ? *fusion->add : (Vector){0},
                 .add_weight = fusion->add_weight,
                 .shadow = fusion->shadow ? *fusion->shadow : (Vector){0},
                 .with_squares = fusion->with_squares};
}

static Products apply(const Dirac *dirac, Form form, Vector out, Vector in, const Fusion *fusion) {
    Hop hop = fused_hop(form, diagonal_of(dirac), -0.5, fusion);
    hop.target = ONTO_ALL;
    hop.out = out;
    hop.in = hop.centre = in;
    return hopping_apply(dirac->links, &hop);
}

static const Space *even_sites(const Lattice *lattice, SchurLayout layout) {
    return layout == IN_FASTEST_LAYOUT && lattice->sub_blocks ? &lattice->half_spinors_in_sub_blocks
                                                              : &lattice->half_spinors;
}

// Applies H to the even sites `in`, and then `second` to the result.
static Products hop_twice(const Schur *schur, Hop second, Vector out, Vector in) {
    const Hop first = {.target = ONTO_ODD,
                       .out = *schur->odd[in.precision],
                       .in = in,
                       .hop = {1, 1},
                       .is_scratch = true};
    second.target = ONTO_EVEN;
    second.out = out;
    second.in = first.out;
    return hopping_apply_twice(schur->dirac->links, &first, &second);
}

static Products apply_schur(const Schur *schur, Form form, Vector out, Vector in,
                            const Fusion *fusion) {
    const double d = diagonal_of(schur->dirac);
    Hop second = fused_hop(form, d, -1 / (4 * d), fusion);
    second.centre = in;
    second.update_count = fusion->update_count;
    second.updates = fusion->updates;
    return hop_twice(schur, second, out, in);
}

static void apply_massless(const Schur *schur, Vector out, Vector in) {
    hop_twice(schur, (Hop){.hop = {0.25, 0.25}}, out, in);
}

static void gauss_seidel(const Schur *schur, Vector out, Vector in, Vector b) {
    const double d = diagonal_of(schur->dirac);
    const double hop = 1 / (4 * d * d);
    hop_twice(schur, (Hop){.centre = b, .hop = {hop, hop}, .diagonal = {1 / d, 1 / d}}, out, in);
}

static void take_even(const Schur *schur, Vector even, Vector x) {
    spinor_copy_parity(schur->dirac->lattice, even, x, EVEN);
}

static void reduce(const Schur *schur, Form iterated, Vector reduced, Form given, Vector b) {
    const double d = diagonal_of(schur->dirac);
    const double sign = form_sign(iterated);
    // H acts on D's right-hand side, which is Sigma_3 b if b is Q's.
    const Vector odd = *schur->odd[DOUBLE];
    spinor_copy_parity(schur->dirac->lattice, odd, b, ODD);
    if (given == FORM_Q)
        vector_scale(vector_block(odd, 1), -1, odd);
    take_even(schur, reduced, b);
    hopping_apply(schur->dirac->links, &(Hop){.target = ONTO_EVEN,
                                              .out = reduced,
                                              .in = odd,
                                              .centre = reduced,
                                              .hop = {1 / (2 * d), sign / (2 * d)},
                                              .diagonal = {1, sign * form_sign(given)}});
}

static double expand(const Schur *schur, Vector x, Vector even, Form given, Vector b) {
    Links *links = schur->dirac->links;
    const double d = diagonal_of(schur->dirac);
    const Vector odd = *schur->odd[DOUBLE];
    spinor_copy_parity(links->lattice, odd, b, ODD);
    hopping_apply(links, &(Hop){.target = ONTO_ODD,
                                .out = odd,
                                .in = even,
                                .centre = odd,
                                .hop = {1 / (2 * d), 1 / (2 * d)},
                                .diagonal = {1 / d, form_sign(given) / d}});
    spinor_join_parities(links->lattice, x, even, odd);
    // The residual is not stored.
    Hop residual = fused_hop(
        given, d, -0.5, &(Fusion){.scale = -1, .add_weight = 1, .add = &b, .with_squares = true});
    residual.target = ONTO_ALL;
    residual.out = (Vector){x.space, DOUBLE, {NULL, NULL}};
    residual.in = residual.centre = x;
    Complex square = hopping_apply(links, &residual).out_out;
    space_sum(x.space, &square, 1);
    return sqrt(creal(square));
}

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
static bool relax(const Dirac *dirac, Vector v, Vector work, int seed, int step) {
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

static const Complex spin_matrices[2][2][2] = {{{0, 1}, {1, 0}}, {{0, I}, {-I, 0}}};

// The link from the site (x, y), where either coordinate may be -1 in the link's own direction.
static Complex link_at(const Links *links, int mu, int x, int y) {
    const Lattice *lattice = links->lattice;
    const size_t index =
        x < 0 ? link_left_of_row(lattice, y)
              : link_half_row(lattice, mu, y, site_parity(lattice, x, y)) + (size_t)x / 2;
    return vector_get(*links->u[SINGLE], mu, index);
}

// -(1 - s_mu) U_mu(n) / 2 forward, and -(1 + s_mu) U_mu(n - mu)^* / 2 backward.
static void couplings(const Dirac *dirac, int x, int y, SiteCouplings *site) {
    const Links *links = dirac->links;
    const Complex u[OWN_SITE] = {conj(link_at(links, X, x - 1, y)), link_at(links, X, x, y),
                                 conj(link_at(links, Y, x, y - 1)), link_at(links, Y, x, y)};
    *site = (SiteCouplings){0};
    for (int c = 0; c < OWN_SITE; c++)
        for (int column = 0; column < 2; column++)
            for (int row = 0; row < 2; row++) {
                const Complex s = spin_matrices[c / 2][row][column];
                const Complex spin = -0.5 * ((row == column) + (c % 2 == FORWARD ? -s : s));
                site->column[c][column].re[row] =
                    (float)(creal(spin) * creal(u[c]) - cimag(spin) * cimag(u[c]));
                site->column[c][column].im[row] =
                    (float)(creal(spin) * cimag(u[c]) + cimag(spin) * creal(u[c]));
            }
}

static MesonDensities meson_densities(const Dirac *dirac, Vector psi, int x, int y) {
    const size_t index = spinor_index(dirac->lattice, x, y);
    const Complex up = vector_get(psi, 0, index);
    const Complex down = vector_get(psi, 1, index);
    return (MesonDensities){squared_modulus(up) + squared_modulus(down),
                            -2 * cimag(conj(up) * down)};
}

// D(k) = w + i s . sin k, with w = m0 + sum (1 - cos k), has the inverse (w - i s . sin k) / |D|^2.
static Complex free_propagator(const Dirac *dirac, const double k[2], int row, int column) {
    const double w = diagonal_of(dirac) - cos(k[X]) - cos(k[Y]);
    const Complex entry = row == column ? w : CMPLX(row == 0 ? sin(k[Y]) : -sin(k[Y]), -sin(k[X]));
    return entry / (w * w + pow(sin(k[X]), 2) + pow(sin(k[Y]), 2));
}

// With only the first spin in the views, H is the hopping term of the block A.
static void apply_half_h_twice(const Dirac *dirac, Vector out, Vector in, Vector work) {
    const Vector odd = vector_like(work, in);
    hopping_apply_twice(dirac->links, &(Hop){ONTO_ODD, odd, in, .hop = {0.5, 0.5}},
                        &(Hop){ONTO_EVEN, out, odd, .hop = {0.5, 0.5}});
}

static double root_score(Complex mu) {
    return creal(csqrt(mu));
}

static double edge_from(Complex mu) {
    return 2 - root_score(mu);
}

// At m0 = 0, A and D are both 2 - H / 2, and H joins even sites to odd ones. So their eigenvalues
// are 2 -+ sqrt(mu), for the eigenvalues mu of (H / 2)^2 on the even sites. Waiting for three of
// D's makes it unlikely that one further out is still undiscovered.
static EdgeProblem edge_problem(const Lattice *lattice, Edge edge) {
    return (EdgeProblem){.space = &lattice->half_spinors,
                         .first_block_only = edge == EDGE_ALPHA_MIN,
                         .apply = apply_half_h_twice,
                         .score = root_score,
                         .wanted = edge == EDGE_ALPHA_MIN ? 1 : 3,
                         .edge = edge_from};
}

// On the unit field, H / 2 has eigenvalues up to 2 on the real axis and up to sqrt(2) on the
// imaginary one. The former bound the spectrum of Q, and the latter roughly that of Sigma_3 S.
static double radius_of_q(const Operator *q) {
    const DiracForm *form = q->context;
    return fabs(diagonal_of(form->dirac)) + 2;
}

static double radius_of_schur(const Operator *s) {
    const SchurForm *form = s->context;
    const double d = fabs(diagonal_of(form->schur->dirac));
    return fmax(d + 2 / d, 4 / d - d);
}

static const ChebyshevSupport chebyshev_for_q = {radius_of_q, wavefront_create, wavefront_destroy,
                                                 wavefront_add_products, wavefront_correct};
static const ChebyshevSupport chebyshev_for_schur = {.radius = radius_of_schur};

static const EvenOddForm even_odd = {
    even_sites,     apply_schur,          take_even,   reduce, expand,
    apply_massless, &chebyshev_for_schur, gauss_seidel};

const FermionAction wilson_action = {.name = "wilson",
                                     .components = 2,
                                     .flavours = 1,
                                     .apply_fused = apply,
                                     .centre_mass = -2,
                                     .indefinite_radius = 1.3,
                                     .has_rank_one_hops = true,
                                     .even_odd = &even_odd,
                                     .sea = &wilson_sea_form,
                                     .chebyshev = &chebyshev_for_q,
                                     .relax = relax,
                                     .couplings = couplings,
                                     .meson_densities = meson_densities,
                                     .spin_matrices = spin_matrices,
                                     .free_propagator = free_propagator,
                                     .edge_problem = edge_problem};

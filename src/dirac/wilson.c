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
    const Hop first = {
        .target = ONTO_ODD, .out = *schur->odd[in.precision], .in = in, .hop = {1, 1}};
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
    return hop_twice(schur, second, out, in);
}

static void apply_massless(const Schur *schur, Vector out, Vector in) {
    hop_twice(schur, (Hop){.hop = {0.25, 0.25}}, out, in);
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

// Multiplies the even sites by (1 + H^2 / 14) / 2. H^2 alone would also bring out the eigenvalues
// far up the imaginary axis. The last call only fills in the odd sites.
static void relax(const Dirac *dirac, Vector v, bool is_last) {
    hopping_apply(dirac->links, &(Hop){.target = ONTO_ODD, .out = v, .in = v, .hop = {0.27, 0.27}});
    if (!is_last)
        hopping_apply(dirac->links,
                      &(Hop){ONTO_EVEN, v, v, v, .hop = {0.135, 0.135}, .diagonal = {0.5, 0.5}});
}

static MesonDensities meson_densities(const Dirac *dirac, Vector psi, int x, int y) {
    const size_t index = spinor_index(dirac->lattice, x, y);
    const Complex up = vector_get(psi, 0, index);
    const Complex down = vector_get(psi, 1, index);
    return (MesonDensities){squared_modulus(up) + squared_modulus(down),
                            -2 * cimag(conj(up) * down)};
}

static const Complex spin_matrices[2][2][2] = {{{0, 1}, {1, 0}}, {{0, I}, {-I, 0}}};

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

static const EvenOddForm even_odd = {even_sites, apply_schur,    take_even,           reduce,
                                     expand,     apply_massless, &chebyshev_for_schur};

const FermionAction wilson_action = {.name = "wilson",
                                     .components = 2,
                                     .apply_fused = apply,
                                     .centre_mass = -2,
                                     .indefinite_radius = 1.3,
                                     .even_odd = &even_odd,
                                     .chebyshev = &chebyshev_for_q,
                                     .relax = relax,
                                     .meson_densities = meson_densities,
                                     .spin_matrices = spin_matrices,
                                     .free_propagator = free_propagator,
                                     .edge_problem = edge_problem};

// Wilson fermions, and their twisted and clover forms: D = M - H / 2, with the hopping term H of
// hopping.h. The blocks are the two spins. M is a site's own block,
//
//   M = d + Sigma_3 (i twist + C),     d = m0 + 2,
//
// with the clover term C of clover.h. Q is Hermitian unless there is a twist. Plain Wilson fermions
// have M = d, and
//
//   D = [ A    B ]      Q = [ A    B ]
//       [-B^H  A ]          [ B^H -A ]
//
// Eliminating the odd sites from D x = b leaves
//
//   S x_e = b_e + H M^-1 b_o / 2,     S = M - H M^-1 H / 4,     x_o = M^-1 (b_o + H x_e / 2).
#include "dirac/wilson.h"

#include "dirac/schur.h"
#include "dirac/sea_form.h"
#include "dirac/wavefront.h"

#include <math.h>

static Products apply(const Dirac *dirac, Form form, Vector out, Vector in, const Fusion *fusion) {
    const OwnBlock m = wilson_own_block(dirac, form);
    Hop hop = fused_hop(form_sign(form), 1, -0.5, fusion);
    hop.target = ONTO_ALL;
    hop.out = out;
    hop.in = hop.centre = in;
    hop.times = &m;
    return hopping_apply(dirac->links, &hop);
}

static const Space *even_sites(const Lattice *lattice, SchurLayout layout) {
    return layout == IN_FASTEST_LAYOUT && lattice->sub_blocks ? &lattice->half_spinors_in_sub_blocks
                                                              : &lattice->half_spinors;
}

// Applies M^-1 H to the even sites `in`, and then `second` to the result. `m` may be NULL for 1.
static Products hop_twice(const Schur *schur, const OwnBlock *m, Hop second, Vector out,
                          Vector in) {
    const Hop first = {.target = ONTO_ODD,
                       .out = *schur->odd[in.precision],
                       .in = in,
                       .hop = {1, 1},
                       .over = m,
                       .is_scratch = true};
    second.target = ONTO_EVEN;
    second.out = out;
    second.in = first.out;
    return hopping_apply_twice(schur->dirac->links, &first, &second);
}

static Products apply_schur(const Schur *schur, Form form, Vector out, Vector in,
                            const Fusion *fusion) {
    const OwnBlock m = wilson_own_block(schur->dirac, form);
    Hop second = fused_hop(form_sign(form), 1, -0.25, fusion);
    second.centre = in;
    second.times = &m;
    return hop_twice(schur, &m, second, out, in);
}

static void apply_massless(const Schur *schur, Vector out, Vector in) {
    hop_twice(schur, NULL, (Hop){.hop = {0.25, 0.25}}, out, in);
}

static void gauss_seidel(const Schur *schur, Vector out, Vector in, Vector b) {
    const OwnBlock m = wilson_own_block(schur->dirac, FORM_D);
    hop_twice(schur, &m, (Hop){.centre = b, .hop = {0.25, 0.25}, .diagonal = {1, 1}, .over = &m},
              out, in);
}

static void take_even(const Schur *schur, Vector even, Vector x) {
    spinor_copy_parity(schur->dirac->lattice, even, x, EVEN);
}

// Sets the workspace to M^-1 (b_o + weight * H even), and returns it. This b is D's right-hand
// side, which is Sigma_3 b if the one given is Q's.
static Vector solve_odd_sites(const Schur *schur, Form given, Vector b, double weight,
                              Vector even) {
    const OwnBlock m = wilson_own_block(schur->dirac, FORM_D);
    const Vector odd = *schur->odd[DOUBLE];
    spinor_copy_parity(schur->dirac->lattice, odd, b, ODD);
    hopping_apply(schur->dirac->links, &(Hop){.target = ONTO_ODD,
                                              .out = odd,
                                              .in = even,
                                              .centre = odd,
                                              .hop = {weight, weight},
                                              .diagonal = {1, form_sign(given)},
                                              .over = &m});
    return odd;
}

static void reduce(const Schur *schur, Form iterated, Vector reduced, Form given, Vector b) {
    const double sign = form_sign(iterated);
    take_even(schur, reduced, b);
    const Vector odd = solve_odd_sites(schur, given, b, 0, reduced);
    hopping_apply(schur->dirac->links, &(Hop){.target = ONTO_EVEN,
                                              .out = reduced,
                                              .in = odd,
                                              .centre = reduced,
                                              .hop = {0.5, sign / 2},
                                              .diagonal = {1, sign * form_sign(given)}});
}

static double expand(const Schur *schur, Vector x, Vector even, Form given, Vector b) {
    spinor_join_parities(schur->dirac->lattice, x, even,
                         solve_odd_sites(schur, given, b, 0.5, even));
    return schur_residual_norm(schur, given, x, b);
}

const Complex wilson_spin_matrices[2][2][2] = {{{0, 1}, {1, 0}}, {{0, I}, {-I, 0}}};

MesonDensities wilson_meson_densities(const Dirac *dirac, Vector psi, int x, int y) {
    const size_t index = spinor_index(dirac->lattice, x, y);
    const Complex up = vector_get(psi, 0, index);
    const Complex down = vector_get(psi, 1, index);
    return (MesonDensities){squared_modulus(up) + squared_modulus(down),
                            -2 * cimag(conj(up) * down)};
}

// D(k) = w + i twist Sigma_3 + i s . sin k, with w = m0 + sum (1 - cos k). D^H D is a multiple of
// the identity. The unit field has no clover term.
static Complex free_propagator(const Dirac *dirac, const double k[2], int row, int column) {
    const double w = dirac_centre(dirac) - cos(k[X]) - cos(k[Y]);
    const double sign = row == 0 ? 1 : -1;
    const Complex entry =
        row == column ? CMPLX(w, -sign * dirac->twist) : CMPLX(sign * sin(k[Y]), -sin(k[X]));
    return entry / (w * w + pow(dirac->twist, 2) + pow(sin(k[X]), 2) + pow(sin(k[Y]), 2));
}

// On the unit field, H / 2 has eigenvalues up to 2 on the real axis and up to sqrt(2) on the
// imaginary one. The former bound the spectrum of Q, and the latter roughly that of Sigma_3 S.
static double radius_of_q(const Operator *q) {
    const DiracForm *form = q->context;
    return fabs(dirac_centre(form->dirac)) + 2;
}

static double radius_of_schur(const Operator *s) {
    const SchurForm *form = s->context;
    const double d = fabs(dirac_centre(form->schur->dirac));
    return fmax(d + 2 / d, 4 / d - d);
}

static void *create_clover(const Dirac *dirac, Error *error) {
    return clover_create(dirac->lattice, dirac->csw, error);
}

static void load_clover(const Dirac *dirac, const Gauge *gauge) {
    clover_load(dirac->state, gauge);
}

static const ChebyshevSupport wavefront_for_q = {radius_of_q, wavefront_create,
                                                 wavefront_add_products, wavefront_correct};
static const ChebyshevSupport chebyshev_for_q = {.radius = radius_of_q};
static const ChebyshevSupport chebyshev_for_schur = {.radius = radius_of_schur};

#define EVEN_ODD_MEMBERS                                                                           \
    .space = even_sites, .apply = apply_schur, .take_even = take_even, .reduce = reduce,           \
    .expand = expand, .chebyshev = &chebyshev_for_schur, .gauss_seidel = gauss_seidel

static const EvenOddForm plain_even_odd = {EVEN_ODD_MEMBERS, .apply_massless = apply_massless};
static const EvenOddForm even_odd = {EVEN_ODD_MEMBERS};

#define SHARED_MEMBERS                                                                             \
    .components = 2, .flavours = 1, .has_rank_one_hops = true, .apply_fused = apply,               \
    .centre_mass = -2, .indefinite_radius = 1.3, .relax = wilson_relax,                            \
    .couplings = wilson_couplings, .meson_densities = wilson_meson_densities,                      \
    .spin_matrices = wilson_spin_matrices, .free_propagator = free_propagator

const FermionAction wilson_action = {
    .name = "wilson",
    SHARED_MEMBERS,
    .even_odd = &plain_even_odd,
    .sea = &wilson_sea_form,
    .chebyshev = &wavefront_for_q,
    .edge_problem = wilson_edges_on_even_sites,
};

const FermionAction twisted_action = {
    .name = "twisted",
    SHARED_MEMBERS,
    .has_twist = true,
    .q_is_not_hermitian = true,
    .even_odd = &even_odd,
    .sea = &wilson_sea_form,
    .edge_problem = wilson_edges_on_all_sites,
};

const FermionAction clover_action = {
    .name = "clover",
    SHARED_MEMBERS,
    .has_csw = true,
    .create_state = create_clover,
    .load_state = load_clover,
    .even_odd = &even_odd,
    .sea = &clover_sea_form,
    .chebyshev = &chebyshev_for_q,
    .edge_problem = wilson_edges_on_all_sites,
};

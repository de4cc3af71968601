// Staggered fermions: D = m0 + H / 2, with the staggered hopping term H of hopping.h. There is one
// component on each site, and the blocks are the even and the odd sites. H is anti-Hermitian, so Q
// is Hermitian:
//
//   D = [ m0    K  ]      Q = [ m0    K  ]
//       [-K^H   m0 ]          [ K^H  -m0 ]
//
// Eliminating the odd sites from D x = b leaves
//
//   S x_e = b_e - K b_o / m0,     S = m0 + K K^H / m0,     x_o = (b_o + K^H x_e) / m0.
//
// S is Hermitian and definite. It lies wholly in the first block, so its two forms are the same.
#include "dirac/staggered.h"

#include "dirac/schur.h"
#include "dirac/sea_form.h"
#include "linalg/chebyshev_basis.h"

#include <math.h>

// out = hop * H in + diagonal * centre, between the sites of one parity and those of the other.
static Hop half_hop(Parity target, Vector out, double hop, Vector in, double diagonal,
                    Vector centre) {
    return (Hop){target == ODD ? ONTO_ODD : ONTO_EVEN,
                 out,
                 in,
                 centre,
                 .hop = {hop, hop},
                 .diagonal = {diagonal, diagonal},
                 .is_staggered = true};
}

static bool has_one_block(Vector v) {
    return !v.block[EVEN] != !v.block[ODD];
}

static void apply_block_row(const Dirac *dirac, double sign, Vector out, Vector in, Parity row) {
    const Vector target = staggered_block(dirac->lattice, out, row);
    const Vector centre = staggered_block(dirac->lattice, in, row);
    if (!in.block[!row]) {
        vector_scale(target, sign * dirac->mass, centre);
        return;
    }
    const Hop hop = half_hop(row, target, sign / 2, staggered_block(dirac->lattice, in, !row),
                             sign * dirac->mass, centre);
    hopping_apply(dirac->links, &hop);
}

static Products apply(const Dirac *dirac, Form form, Vector out, Vector in, const Fusion *fusion) {
    if (has_one_block(in) || has_one_block(out)) {
        for (Parity row = EVEN; row <= ODD; row++)
            if (out.block[row])
                apply_block_row(dirac, row == ODD ? form_sign(form) : 1, out, in, row);
        return (Products){0};
    }
    Hop hop = fused_hop(form_sign(form), dirac->mass, 0.5, fusion);
    hop.target = ONTO_ALL;
    hop.out = out;
    hop.in = hop.centre = in;
    hop.is_staggered = true;
    return hopping_apply(dirac->links, &hop);
}

const Space *staggered_half_space(const Lattice *lattice, SchurLayout layout) {
    return layout == IN_FASTEST_LAYOUT && lattice->sub_blocks ? &lattice->even_sites_in_sub_blocks
                                                              : &lattice->even_sites;
}

// The workspace of a Schur complement, which holds odd sites.
static Vector odd_sites(const Schur *schur, Precision precision) {
    return staggered_block(schur->dirac->lattice, *schur->odd[precision], 0);
}

// K K^H = -H H / 4 on the even sites.
static Products apply_schur(const Schur *schur, Form form, Vector out, Vector in,
                            const Fusion *fusion) {
    (void)form;
    const Dirac *dirac = schur->dirac;
    if (!in.block[0] || !out.block[0]) { // one of the empty blocks
        vector_zero(out);
        return (Products){0};
    }
    const Vector even = staggered_block(dirac->lattice, in, 0);
    Hop first = half_hop(ODD, odd_sites(schur, in.precision), 1, even, 0, (Vector){0});
    first.is_scratch = true;
    Hop second = fused_hop(1, dirac->mass, -1 / (4 * dirac->mass), fusion);
    second.target = ONTO_EVEN;
    second.out = staggered_block(dirac->lattice, out, 0);
    second.in = first.out;
    second.centre = even;
    second.is_staggered = true;
    return hopping_apply_twice(dirac->links, &first, &second);
}

static size_t index_in_rows(const Lattice *lattice, Parity parity, size_t entry) {
    const SubBlockSite site = lattice->sub_blocks->sites[parity][entry];
    return (size_t)site.y * lattice->half_row + (size_t)site.x / 2;
}

void staggered_take_sites(const Lattice *lattice, Vector half, Vector whole, Parity parity) {
    if (half.space == &lattice->even_sites) {
        vector_scale(staggered_block(lattice, half, 0), 1, staggered_block(lattice, whole, parity));
        return;
    }
    for (size_t i = 0; i < half.space->length[0]; i++)
        vector_set(half, 0, i, vector_get(whole, parity, index_in_rows(lattice, parity, i)));
}

static void put_sites(const Lattice *lattice, Vector whole, Vector half, Parity parity) {
    if (half.space == &lattice->even_sites) {
        vector_scale(staggered_block(lattice, whole, parity), 1, staggered_block(lattice, half, 0));
        return;
    }
    vector_zero(vector_block(whole, parity)); // the padding may hold NaN after a failed solve
    for (size_t i = 0; i < half.space->length[0]; i++)
        vector_set(whole, parity, index_in_rows(lattice, parity, i), vector_get(half, 0, i));
}

static void take_even(const Schur *schur, Vector even, Vector x) {
    staggered_take_sites(schur->dirac->lattice, even, x, EVEN);
}

// In this and the next function, D's right-hand side is Sigma_3 b if b is Q's.
static void reduce(const Schur *schur, Form iterated, Vector reduced, Form given, Vector b) {
    (void)iterated;
    const Dirac *dirac = schur->dirac;
    const Vector even = staggered_block(dirac->lattice, reduced, 0);
    const Vector odd = odd_sites(schur, DOUBLE);
    take_even(schur, reduced, b);
    staggered_take_sites(dirac->lattice, *schur->odd[DOUBLE], b, ODD);
    const Hop hop = half_hop(EVEN, even, -form_sign(given) / (2 * dirac->mass), odd, 1, even);
    hopping_apply(dirac->links, &hop);
}

static double expand(const Schur *schur, Vector x, Vector reduced, Form given, Vector b) {
    const Dirac *dirac = schur->dirac;
    const double m0 = dirac->mass;
    const Vector even = staggered_block(dirac->lattice, reduced, 0);
    const Vector odd = odd_sites(schur, DOUBLE);
    staggered_take_sites(dirac->lattice, *schur->odd[DOUBLE], b, ODD);
    const Hop hop = half_hop(ODD, odd, -1 / (2 * m0), even, form_sign(given) / m0, odd);
    hopping_apply(dirac->links, &hop);
    put_sites(dirac->lattice, x, reduced, EVEN);
    put_sites(dirac->lattice, x, *schur->odd[DOUBLE], ODD);
    return schur_residual_norm(schur, given, x, b);
}

static MesonDensities meson_densities(const Dirac *dirac, Vector psi, int x, int y) {
    return (MesonDensities){.pion = squared_modulus(spinor_get(dirac->lattice, psi, 0, x, y))};
}

// D^-1 = (D^H D)^-1 D^H, where D^H D = m0^2 + sum sin^2 k. So eta_y is that of the source.
static Complex free_propagator(const Dirac *dirac, const double k[2], int row, int column) {
    (void)row;
    const double eta = column == 0 ? 1 : -1;
    return CMPLX(dirac->mass, -sin(k[X]) - eta * sin(k[Y])) /
           (pow(dirac->mass, 2) + pow(sin(k[X]), 2) + pow(sin(k[Y]), 2));
}

// At m0 = 0 the diagonal blocks are 0, and D is anti-Hermitian.
static EdgeProblem edge_problem(const Lattice *lattice, Edge edge) {
    (void)lattice;
    (void)edge;
    return (EdgeProblem){.is_zero = true};
}

// The eigenvalues of Q are +-hypot(m0, s), for the singular values s of K. These reach sqrt(2) on
// the unit field, and about 1.7 on a rough one.
static double radius_of_q(const Operator *q) {
    const DiracForm *form = q->context;
    return hypot(form->dirac->mass, 1.7);
}

static const ChebyshevSupport chebyshev_for_q = {.radius = radius_of_q};

static const EvenOddForm even_odd = {staggered_half_space, apply_schur, take_even, reduce, expand,
                                     .is_definite = true};

const FermionAction staggered_action = {.name = "staggered",
                                        .components = 1,
                                        .flavours = 2,
                                        .apply_fused = apply,
                                        .has_chiral_symmetry = true,
                                        .centre_mass = 0,
                                        .indefinite_radius = INFINITY,
                                        .even_odd = &even_odd,
                                        .sea = &staggered_sea_form,
                                        .chebyshev = &chebyshev_for_q,
                                        .meson_densities = meson_densities,
                                        .free_propagator = free_propagator,
                                        .edge_problem = edge_problem};

// The edges of the spectrum of Wilson's operator, with or without a twist or a clover term.
#include "dirac/wilson.h"
#include "solvers/eigen.h"

// With only the first spin in the views, H is the hopping term of the block A.
static void apply_half_h_twice(const Dirac *dirac, Vector out, Vector in, Vector work) {
    const Vector odd = vector_like(work, in);
    hopping_apply_twice(dirac->links, &(Hop){ONTO_ODD, odd, in, .hop = {0.5, 0.5}},
                        &(Hop){ONTO_EVEN, out, odd, .hop = {0.5, 0.5}});
}

static double root_score(Complex mu) {
    return creal(csqrt(mu));
}

// At m0 = 0, A and D are both 2 - H / 2, and H joins even sites to odd ones. So their eigenvalues
// are 2 -+ sqrt(mu), for the eigenvalues mu of (H / 2)^2 on the even sites. Waiting for three of
// D's makes it unlikely that one further out is still undiscovered.
EdgeProblem wilson_edges_on_even_sites(const Lattice *lattice, Edge edge) {
    return (EdgeProblem){.space = &lattice->half_spinors,
                         .first_block_only = edge == EDGE_ALPHA_MIN,
                         .apply = apply_half_h_twice,
                         .score = root_score,
                         .wanted = edge == EDGE_ALPHA_MIN ? 1 : 3};
}

// out = (2 - D) in at m0 = 0, on the blocks that the views have.
static void apply_two_minus_d(const Dirac *dirac, double twist, Vector out, Vector in) {
    const OwnBlock own = {0, twist, dirac->state};
    hopping_apply(dirac->links, &(Hop){ONTO_ALL, out, in, in, .hop = {0.5, 0.5},
                                       .diagonal = {-1, -1}, .times = &own});
}

static void apply_whole(const Dirac *dirac, Vector out, Vector in, Vector work) {
    (void)work;
    apply_two_minus_d(dirac, dirac->twist, out, in);
}

// The clover term makes the two diagonal blocks differ. A twist only adds to the imaginary parts of
// their eigenvalues.
static void apply_diagonal_blocks(const Dirac *dirac, Vector out, Vector in, Vector work) {
    (void)work;
    for (int spin = 0; spin < 2; spin++)
        apply_two_minus_d(dirac, 0, vector_block(out, spin), vector_block(in, spin));
}

EdgeProblem wilson_edges_on_all_sites(const Lattice *lattice, Edge edge) {
    return (EdgeProblem){.space = &lattice->spinors,
                         .apply = edge == EDGE_ALPHA_MIN ? apply_diagonal_blocks : apply_whole,
                         .score = real_part_score,
                         .wanted = edge == EDGE_ALPHA_MIN ? 1 : 3};
}

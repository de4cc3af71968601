// Staggered fermions in HMC. det D = det(K K^H + m0^2), where K = H / 2 takes the odd sites to the
// even ones.
#include "dirac/hopping_derivative.h"
#include "dirac/sea_form.h"
#include "dirac/staggered.h"

typedef struct {
    Sea sea;
    Operator onto[2]; // K and K^H, by the parity of their results
    HoppingDerivative *derivative;
} StaggeredSea;

// K^H = -H / 2 on the even sites. `in` is the centre only for the sake of the products.
static Products apply(const Operator *self, Vector out, Vector in, const Fusion *fusion) {
    const StaggeredSea *s = self->context;
    const Dirac *dirac = s->sea.dirac;
    const bool is_adjoint = self == &s->onto[ODD];
    Hop hop = fused_hop(1, 0, is_adjoint ? -0.5 : 0.5, fusion);
    hop.target = is_adjoint ? ONTO_ODD : ONTO_EVEN;
    hop.out = staggered_block(dirac->lattice, out, 0);
    hop.in = hop.centre = staggered_block(dirac->lattice, in, 0);
    hop.is_staggered = true;
    return hopping_apply(dirac->links, &hop);
}

static Sea *create(const Dirac *dirac, Error *error) {
    const Lattice *lattice = dirac->lattice;
    StaggeredSea *s = owner_create(lattice->grid.comm, sizeof *s, error);
    if (!s)
        return NULL;
    s->sea = (Sea){&staggered_sea_form, dirac, &s->onto[EVEN], &s->onto[ODD]};
    s->onto[EVEN] = s->onto[ODD] = (Operator){staggered_half_space(lattice, IN_FASTEST_LAYOUT), s,
                                              .apply_fused = apply, .has_single = true};
    s->derivative = owner_adopt(s, hopping_derivative_create(dirac->links, true, error), error);
    return owner_finish(s, error);
}

static void take_even(Sea *sea, Vector half, Vector whole) {
    staggered_take_sites(sea->dirac->lattice, half, whole, EVEN);
}

static void add_derivative(Sea *sea, double *derivative, double weight, Vector left, Vector right) {
    const StaggeredSea *s = (StaggeredSea *)sea;
    const Lattice *lattice = sea->dirac->lattice;
    hopping_add_staggered_derivative(s->derivative, derivative, weight / 2,
                                     staggered_block(lattice, left, 0),
                                     staggered_block(lattice, right, 0));
}

// K is half the sum of four unitary hops.
static double norm_bound(const Dirac *dirac) {
    (void)dirac;
    return 2;
}

static double shift(const Dirac *dirac) {
    return dirac->mass * dirac->mass;
}

const SeaForm staggered_sea_form = {create, take_even, add_derivative, norm_bound, .shift = shift};

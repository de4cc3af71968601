// Wilson, twisted and clover fermions in HMC: K = Sigma_3 S with S = M - H M^-1 H / 4 (wilson.c).
// Since H^H = Sigma_3 H Sigma_3,
//
//   d (l^H K r) = L^H dQ R = -L^H Sigma_3 dH R / 2 + L^H dC R.
//
// R is r on the even sites and M^-1 H r / 2 on the odd ones. L is made from l in the same way, with
// the opposite twist.
#include "base/ranks.h"
#include "dirac/hopping_derivative.h"
#include "dirac/schur.h"
#include "dirac/sea_form.h"
#include "dirac/wilson.h"

#include <math.h>

typedef struct {
    Sea sea;
    Schur *schur;
    Vector *odd[PRECISION_COUNT]; // of L and of R
    HoppingDerivative *derivative;
} WilsonSea;

static Sea *create(const Dirac *dirac, Error *error) {
    WilsonSea *w = owner_create(dirac->lattice->grid.comm, sizeof *w, error);
    if (!w)
        return NULL;
    w->schur = owner_adopt(w, schur_create(dirac, IN_FASTEST_LAYOUT, error), error);
    for (Precision precision = SINGLE; w->schur && precision <= DOUBLE; precision++)
        w->odd[precision] = owned_vectors(w, w->schur->space, precision, 2, error);
    w->derivative = owner_adopt(w, hopping_derivative_create(dirac->links, false, error), error);
    if (!w->schur || error->failed)
        return owner_finish(w, error);
    Operator *k = schur_operator(w->schur, FORM_Q);
    w->sea = (Sea){dirac->action->sea, dirac, k, k->hermitian ? k : k->adjoint};
    return &w->sea;
}

static void take_even(Sea *sea, Vector half, Vector whole) {
    schur_take_even(((WilsonSea *)sea)->schur, half, whole);
}

static double site_product(const void *derivative, int x, int y) {
    return hopping_site_product(derivative, x, y);
}

static void add_derivative(Sea *sea, double *derivative, double weight, Vector left, Vector right) {
    const WilsonSea *w = (WilsonSea *)sea;
    const Dirac *dirac = sea->dirac;
    const Vector *odd = w->odd[left.precision];
    const OwnBlock m = wilson_own_block(dirac, FORM_Q);
    const OwnBlock m_adjoint = wilson_own_block(dirac, FORM_Q_ADJOINT);
    hopping_apply(dirac->links,
                  &(Hop){ONTO_ODD, odd[0], left, .hop = {0.5, 0.5}, .over = &m_adjoint});
    hopping_apply(dirac->links, &(Hop){ONTO_ODD, odd[1], right, .hop = {0.5, 0.5}, .over = &m});
    hopping_add_derivative(w->derivative, derivative, -weight / 2, (Vector[]){left, odd[0]},
                           (Vector[]){right, odd[1]});
    if (m.clover)
        clover_add_derivative(dirac->state, derivative, weight, site_product, w->derivative);
}

// |H| is at most 4, and |C| at most |csw| / 2.
static double norm_bound(const Dirac *dirac) {
    const double d = fabs(dirac_centre(dirac));
    const double clover = fabs(dirac->csw) / 2;
    return hypot(d + clover, dirac->twist) + 4 / hypot(d - clover, dirac->twist);
}

// det M = d^2 - C^2 on each site. The constant d^2 is left out, which keeps the sum small.
static double log_det_odd(Sea *sea) {
    const Dirac *dirac = sea->dirac;
    const Lattice *lattice = dirac->lattice;
    double sum = 0;
    for (int y = 0; y < lattice->local[Y]; y++)
        for (int x = site_parity(lattice, 0, y) == EVEN; x < lattice->local[X]; x += 2)
            sum += log1p(-pow(clover_at(dirac->state, x, y) / dirac_centre(dirac), 2));
    sum_over_ranks(lattice->grid.comm, &sum, 1);
    return sum;
}

static double slope_of_log_det_odd(const void *context, int x, int y) {
    const Dirac *dirac = context;
    if (site_parity(dirac->lattice, x, y) == EVEN)
        return 0;
    const double c = clover_at(dirac->state, x, y);
    return -2 * c / (pow(dirac_centre(dirac), 2) - c * c);
}

static void add_log_det_odd_derivative(Sea *sea, double *derivative, double weight) {
    clover_add_derivative(sea->dirac->state, derivative, weight, slope_of_log_det_odd, sea->dirac);
}

const SeaForm wilson_sea_form = {create, take_even, add_derivative, .norm_bound = norm_bound};

const SeaForm clover_sea_form = {create,
                                 take_even,
                                 add_derivative,
                                 norm_bound,
                                 .log_det_odd = log_det_odd,
                                 .add_log_det_odd_derivative = add_log_det_odd_derivative};

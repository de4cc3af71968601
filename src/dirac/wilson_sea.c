// Wilson fermions in HMC: K = Sigma_3 S with S = d - H H / (4 d). Since H^H = Sigma_3 H Sigma_3,
//
//   d (l^H K r) = -L^H Sigma_3 dH R / (4 d),
//
// where L is l on the even sites and H l on the odd ones, and R is made from r in the same way.
#include "dirac/hopping.h"
#include "dirac/hopping_derivative.h"
#include "dirac/schur.h"
#include "dirac/sea_form.h"

#include <math.h>

typedef struct {
    Sea sea;
    Schur *schur;
    Vector *odd[PRECISION_COUNT]; // of L and of R
    HoppingDerivative *derivative;
} WilsonSea;

static void destroy(Sea *sea) {
    WilsonSea *w = (WilsonSea *)sea;
    hopping_derivative_destroy(w->derivative);
    free(w->odd[SINGLE]);
    free(w->odd[DOUBLE]);
    schur_destroy(w->schur);
    free(w);
}

static Sea *create(const Dirac *dirac, Error *error) {
    WilsonSea *w = allocate_together(dirac->lattice->grid.comm, 1, sizeof *w, error);
    if (!w)
        return NULL;
    w->schur = schur_create(dirac, IN_FASTEST_LAYOUT, error);
    for (Precision precision = SINGLE; w->schur && precision <= DOUBLE; precision++)
        w->odd[precision] = vectors_create(w->schur->space, precision, 2, error);
    w->derivative = hopping_derivative_create(dirac->links, error);
    if (!w->schur || error->failed) {
        destroy(&w->sea);
        return NULL;
    }
    Operator *k = schur_operator(w->schur, FORM_Q);
    w->sea = (Sea){&wilson_sea_form, dirac, k, k};
    return &w->sea;
}

static void take_even(Sea *sea, Vector half, Vector whole) {
    schur_take_even(((WilsonSea *)sea)->schur, half, whole);
}

static void add_derivative(Sea *sea, double *derivative, double weight, Vector left, Vector right) {
    const WilsonSea *w = (WilsonSea *)sea;
    const Vector *odd = w->odd[left.precision];
    hopping_apply(sea->dirac->links, &(Hop){ONTO_ODD, odd[0], left, .hop = {1, 1}});
    hopping_apply(sea->dirac->links, &(Hop){ONTO_ODD, odd[1], right, .hop = {1, 1}});
    hopping_add_derivative(w->derivative, derivative, -weight / (4 * dirac_centre(sea->dirac)),
                           (Vector[]){left, odd[0]}, (Vector[]){right, odd[1]});
}

// |H| is at most 4.
static double norm_bound(const Dirac *dirac) {
    const double d = fabs(dirac_centre(dirac));
    return d + 4 / d;
}

const SeaForm wilson_sea_form = {create, destroy, take_even, add_derivative,
                                 .norm_bound = norm_bound};

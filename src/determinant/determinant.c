#include "determinant/determinant.h"

#include "base/ranks.h"
#include "determinant/columns.h"
#include "determinant/method.h"
#include "determinant/whole_lattice.h"
#include "dirac/clover.h"

#include <math.h>

struct Determinant {
    const Dirac *dirac;
    const DeterminantMethod *method;
    void *state;
    // Of the latest factorisation:
    int64_t links_version;
    double mass;
    LogDet log_det;
    // These are NULL without the inverse.
    SiteArray columns; // of WIDEST_COLUMNS numbers for each component
    SiteArray inverse; // of SiteInverse
    Halo *halo;
};

static const DeterminantMethod *method_for(const FermionAction *action) {
    return action->is_dense ? &dense_method : &sparse_method;
}

bool determinant_is_affordable(const FermionAction *action, const int size[2]) {
    return method_for(action)->is_affordable(action, size);
}

DirectCosts determinant_costs(const FermionAction *action, const int size[2]) {
    return method_for(action)->costs(action, size);
}

bool determinant_require_size(const FermionAction *action, const int size[2], Error *error) {
    const int64_t most = method_for(action)->largest_volume;
    if (!determinant_is_affordable(action, (int[]){MIN_EXTENT, MIN_EXTENT}))
        return FAIL(error, "the operator of %s fermions cannot be factorised", action->name);
    return (int64_t)size[X] * size[Y] <= most ||
           FAIL(error,
                "the lattice is too large to factorise the operator of %s fermions, which is "
                "limited to %lld sites",
                action->name, (long long)most);
}

Determinant *determinant_create(const Dirac *dirac, bool with_inverse, Error *error) {
    const Lattice *lattice = dirac->lattice;
    if (!determinant_require_size(dirac->action, lattice->size, error))
        return NULL;
    Determinant *self = owner_create(lattice->grid.comm, sizeof *self, error);
    if (!self)
        return NULL;
    *self = (Determinant){dirac, .method = method_for(dirac->action), .mass = NAN};
    self->state = owner_adopt(self, self->method->create(dirac, with_inverse, error), error);
    if (self->state && with_inverse) {
        site_array_start(&self->columns, self, lattice,
                         (size_t)dirac->action->components * WIDEST_COLUMNS * sizeof(Complex),
                         error);
        site_array_start(&self->inverse, self, lattice, sizeof(SiteInverse), error);
        const size_t faces[2] = {(size_t)lattice->local[Y] * sizeof(double),
                                 (size_t)lattice->local[X] * sizeof(double)};
        self->halo = owner_keep(self, halo_create(&lattice->grid, faces, error), error);
    }
    return owner_finish(self, error);
}

bool determinant_is_factorised(const Determinant *determinant) {
    const Dirac *dirac = determinant->dirac;
    return determinant->links_version == dirac->links->version && determinant->mass == dirac->mass;
}

// A stop check is collective, so the first rank tells the waiting ones each time that it asks.
typedef struct {
    Comm comm;
    StopCheck stop;
} Relay;

static bool share_flag(Comm comm, bool flag) {
    broadcast(comm, &flag, sizeof flag);
    return flag;
}

static bool ask_together(void *context, bool keeps_work) {
    (void)keeps_work;
    const Relay *relay = context;
    return share_flag(relay->comm, true) && must_abandon(relay->stop);
}

bool determinant_factorise(Determinant *determinant, StopCheck stop) {
    if (determinant_is_factorised(determinant))
        return true;
    const Comm comm = determinant->dirac->lattice->grid.comm;
    determinant->method->gather(determinant->state);
    const StopCheck relayed = {ask_together, &(Relay){comm, stop}};
    bool has_ended = is_root(comm) && determinant->method->factorise(determinant->state, relayed,
                                                                     &determinant->log_det);
    while (share_flag(comm, false))
        must_abandon(stop);
    has_ended = share_flag(comm, has_ended);
    broadcast(comm, &determinant->log_det, sizeof determinant->log_det);
    determinant->links_version = determinant->dirac->links->version;
    determinant->mass = has_ended ? determinant->dirac->mass : NAN;
    return has_ended;
}

LogDet determinant_evaluate(Determinant *determinant) {
    determinant_factorise(determinant, (StopCheck){0});
    return determinant->log_det;
}

void determinant_solve_columns(Determinant *determinant, Columns columns) {
    determinant->method->solve(determinant->state, columns);
}

void determinant_solve(Determinant *determinant, Form form, int64_t count, Complex *x,
                       const Complex *b) {
    const Lattice *lattice = determinant->dirac->lattice;
    const int components = determinant->dirac->action->components;
    const size_t length = (size_t)components * lattice_local_volume(lattice);
    determinant_factorise(determinant, (StopCheck){0});
    for (int64_t first = 0; first < count; first += WIDEST_COLUMNS) {
        const int taken = (int)MINIMUM(count - first, WIDEST_COLUMNS);
        const int width = (int)round_up((size_t)taken, NARROWEST_COLUMNS);
        SiteArray sites = determinant->columns;
        sites.site_bytes = (size_t)(components * width) * sizeof(Complex);
        const ColumnsLayout layout = {lattice, components, taken, width};
        columns_import(layout, sites.own, form, b + (size_t)first * length);
        site_array_move(&sites, GATHER);
        if (is_root(lattice->grid.comm))
            determinant_solve_columns(determinant, (Columns){sites.whole, .width = width});
        site_array_move(&sites, SCATTER);
        columns_export(layout, x + (size_t)first * length, sites.own);
    }
}

LogDet determinant_invert(Determinant *determinant) {
    const LogDet result = determinant_evaluate(determinant);
    if (isfinite(result.log_modulus) && is_root(determinant->dirac->lattice->grid.comm))
        determinant->method->invert(determinant->state, determinant->inverse.whole);
    site_array_move(&determinant->inverse, SCATTER);
    SiteInverse *own = determinant->inverse.own;
    const Complex none = CMPLX(NAN, NAN);
    if (!isfinite(result.log_modulus))
        for (size_t i = 0; i < lattice_local_volume(determinant->dirac->lattice); i++)
            own[i] = (SiteInverse){{{none, none}, {none, none}}, {none, none, none, none}};
    return result;
}

const SiteInverse *determinant_site_inverse(const Determinant *determinant, int x, int y) {
    const SiteInverse *own = determinant->inverse.own;
    return &own[(size_t)y * (size_t)determinant->dirac->lattice->local[X] + (size_t)x];
}

Complex determinant_trace(const Determinant *determinant) {
    const Lattice *lattice = determinant->dirac->lattice;
    const SiteInverse *own = determinant->inverse.own;
    Complex sum = 0;
    for (size_t i = 0; i < lattice_local_volume(lattice); i++)
        sum += own[i].diagonal[0][0] + own[i].diagonal[1][1];
    sum_over_ranks(lattice->grid.comm, (double *)&sum, 2);
    return sum;
}

static double hop_term(const Determinant *determinant, const int site[2], int mu, Side side) {
    return cimag(determinant_site_inverse(determinant, site[X], site[Y])->hops[2 * mu + (int)side]);
}

// The derivative is Re tr D^-1 dD. The angle theta_mu(n) enters D(n, n + mu) as exp(i theta), and
// D(n + mu, n) as exp(-i theta).
static void set_hops_gradient(const Determinant *determinant, int mu, double *gradient) {
    const int *local = determinant->dirac->lattice->local;
    const int nu = 1 - mu;
    Halo *halo = determinant->halo;
    int site[2] = {0, 0};
    for (; site[nu] < local[nu]; site[nu]++)
        for (Side side = BACKWARD; side <= FORWARD; side++) {
            site[mu] = side == BACKWARD ? 0 : local[mu] - 1;
            ((double *)halo->outgoing[mu][side])[site[nu]] = hop_term(determinant, site, mu, side);
        }
    halo_start(halo, mu, (size_t)local[nu] * sizeof(double));
    halo_finish(halo);
    for (site[Y] = 0; site[Y] < local[Y]; site[Y]++)
        for (site[X] = 0; site[X] < local[X]; site[X]++) {
            const int next[2] = {site[X] + (mu == X), site[Y] + (mu == Y)};
            const double back = next[mu] < local[mu]
                                    ? hop_term(determinant, next, mu, BACKWARD)
                                    : ((double *)halo->incoming[mu][FORWARD])[site[nu]];
            *gradient++ = back - hop_term(determinant, site, mu, FORWARD);
        }
}

// The clover term enters D(n, n) as Sigma_3 C(n).
static double slope_by_clover_term(const void *determinant, int x, int y) {
    const SiteInverse *inverse = determinant_site_inverse(determinant, x, y);
    return creal(inverse->diagonal[0][0] - inverse->diagonal[1][1]);
}

void determinant_gradient(const Determinant *determinant, double *gradient) {
    const size_t volume = lattice_local_volume(determinant->dirac->lattice);
    // Where there is no inverse, the hops are NaN already.
    if (determinant->method->find_hops && isfinite(determinant->log_det.log_modulus)) {
        if (is_root(determinant->dirac->lattice->grid.comm))
            determinant->method->find_hops(determinant->state, determinant->inverse.whole);
        site_array_move(&determinant->inverse, SCATTER);
    }
    for (int mu = X; mu <= Y; mu++)
        set_hops_gradient(determinant, mu, gradient + (size_t)mu * volume);
    if (determinant->dirac->action->has_csw)
        clover_add_derivative(determinant->dirac->state, gradient, 1, slope_by_clover_term,
                              determinant);
    stout_pull_back(determinant->dirac->stout, gradient);
}

// Staggered fermions in HMC. det D = det(K K^H + m0^2), where K = H / 2 takes the odd sites to the
// even ones. Let psi be l on the even sites and r on the odd ones. Then
//
//   d Re(l^H K r) / d theta_mu(n) = -+ eta_mu(n) Im(psi(n)^* U_mu(n) psi(n + mu)) / 2,
//
// with the upper sign if n is even.
#include "base/threads.h"
#include "dirac/hopping_derivative.h"
#include "dirac/sea_form.h"
#include "dirac/staggered.h"
#include "lattice/bordered.h"

enum { THREAD_GRAIN = 2048 }; // sites below which another thread does not pay

typedef struct {
    Sea sea;
    Operator onto[2]; // K and K^H, by the parity of their results
    Complex *psi;     // in a border
    Halo *halo;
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

static void destroy(Sea *sea) {
    StaggeredSea *s = (StaggeredSea *)sea;
    free(s->psi);
    free(s->halo);
    free(s);
}

static Sea *create(const Dirac *dirac, Error *error) {
    const Lattice *lattice = dirac->lattice;
    StaggeredSea *s = allocate_together(lattice->grid.comm, 1, sizeof *s, error);
    if (!s)
        return NULL;
    s->sea = (Sea){&staggered_sea_form, dirac, &s->onto[EVEN], &s->onto[ODD]};
    s->onto[EVEN] = s->onto[ODD] = (Operator){staggered_half_space(lattice, IN_FASTEST_LAYOUT), s,
                                              .apply_fused = apply, .has_single = true};
    s->psi = allocate_or_count_together(lattice->grid.comm, lattice->dry_run,
                                        bordered_volume(lattice) * sizeof(Complex), error);
    s->halo = bordered_halo_create(lattice, 2, error);
    if (!error->failed)
        return &s->sea;
    destroy(&s->sea);
    return NULL;
}

static void take_even(Sea *sea, Vector half, Vector whole) {
    staggered_take_sites(sea->dirac->lattice, half, whole, EVEN);
}

typedef struct {
    const StaggeredSea *s;
    double *derivative;
    double weight;
} Job;

static void add_rows(const void *context, size_t begin, size_t end, double *sums) {
    (void)sums;
    const Job job = *(const Job *)context;
    const Lattice *lattice = job.s->sea.dirac->lattice;
    const Vector u = *job.s->sea.dirac->links->u[DOUBLE];
    for (int y = (int)begin; y < (int)end; y++) {
        const Complex *row = job.s->psi + bordered_index(lattice, 0, y);
        const Complex *above = row + bordered_width(lattice);
        double *by_x = job.derivative + (size_t)y * (size_t)lattice->local[X];
        double *by_y = by_x + lattice_local_volume(lattice);
        for (int x = 0; x < lattice->local[X]; x++) {
            const Parity parity = site_parity(lattice, x, y);
            const Complex u_x = vector_get(u, X, link_half_row(lattice, X, y, parity) + x / 2);
            const Complex u_y = vector_get(u, Y, link_half_row(lattice, Y, y, parity) + x / 2);
            const double weight = parity == EVEN ? -job.weight / 2 : job.weight / 2;
            by_x[x] += weight * imaginary_part(row[x], u_x, row[x + 1]);
            by_y[x] += (x % 2 == 0 ? weight : -weight) * imaginary_part(row[x], u_y, above[x]);
        }
    }
}

static void add_derivative(Sea *sea, double *derivative, double weight, Vector left, Vector right) {
    const StaggeredSea *s = (StaggeredSea *)sea;
    const Lattice *lattice = sea->dirac->lattice;
    bordered_take_half_spinor(lattice, s->psi, 1, staggered_block(lattice, left, 0), EVEN);
    bordered_take_half_spinor(lattice, s->psi, 1, staggered_block(lattice, right, 0), ODD);
    bordered_update(lattice, s->halo, (double *)s->psi, 2);
    threads_run(add_rows, &(Job){s, derivative, weight}, (size_t)lattice->local[Y],
                (size_t)(THREAD_GRAIN / lattice->local[X]), 0, NULL);
}

// K is half the sum of four unitary hops.
static double norm_bound(const Dirac *dirac) {
    (void)dirac;
    return 2;
}

static double shift(const Dirac *dirac) {
    return dirac->mass * dirac->mass;
}

const SeaForm staggered_sea_form = {create,         destroy,    take_even,
                                    add_derivative, norm_bound, .shift = shift};

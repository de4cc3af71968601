#include "dirac/hopping_derivative.h"

#include "base/threads.h"
#include "lattice/bordered.h"

enum { THREAD_GRAIN = 1024 }; // sites below which another thread does not pay

// A site holds both spins of l and then both of r, or the one number psi of staggered fermions.
enum { LEFT = 0, RIGHT = 2, PER_WILSON_SITE = 4, PER_STAGGERED_SITE = 1 };

struct HoppingDerivative {
    const Links *links;
    Complex *sites; // in a border (lattice/bordered.h)
    Halo *halo;
};

static inline int per_site(bool is_staggered) {
    return is_staggered ? PER_STAGGERED_SITE : PER_WILSON_SITE;
}

HoppingDerivative *hopping_derivative_create(const Links *links, bool is_staggered, Error *error) {
    const Lattice *lattice = links->lattice;
    HoppingDerivative *work = owner_create(lattice->grid.comm, sizeof *work, error);
    if (!work)
        return NULL;
    work->links = links;
    const size_t numbers = bordered_volume(lattice) * (size_t)per_site(is_staggered);
    work->sites = owned_field(work, numbers * sizeof(Complex), error);
    work->halo =
        owner_keep(work, bordered_halo_create(lattice, 2 * per_site(is_staggered), error), error);
    return owner_finish(work, error);
}

// The header's formula for staggered fermions. Each rank starts at an even x, so the local x gives
// eta.
static inline double staggered_slope(const Complex *here, const Complex *there, int mu, Complex u,
                                     int x, Parity parity) {
    const double eta = mu == Y && x % 2 ? -1 : 1;
    return (parity == EVEN ? -eta : eta) * imaginary_part(*here, u, *there);
}

typedef struct {
    const HoppingDerivative *work;
    double *derivative;
    double weight;
} Job;

// This is compiled once for each kind of hopping term, so that the loop has no test for it.
static inline __attribute__((always_inline)) void add_rows(Job job, int begin, int end,
                                                           bool is_staggered) {
    const Lattice *lattice = job.work->links->lattice;
    const Vector links = *job.work->links->u[DOUBLE];
    const ptrdiff_t step[2] = {per_site(is_staggered),
                               per_site(is_staggered) * bordered_width(lattice)};
    for (int y = begin; y < end; y++)
        for (int x = 0; x < lattice->local[X]; x++) {
            const Parity parity = site_parity(lattice, x, y);
            const Complex *here = job.work->sites + step[X] * bordered_index(lattice, x, y);
            double *sum = job.derivative + (size_t)y * (size_t)lattice->local[X] + (size_t)x;
#pragma GCC unroll 2
            for (int mu = X; mu <= Y; mu++) {
                const Complex u =
                    vector_get(links, mu, link_half_row(lattice, mu, y, parity) + x / 2);
                sum[(size_t)mu * lattice_local_volume(lattice)] +=
                    job.weight * (is_staggered
                                      ? staggered_slope(here, here + step[mu], mu, u, x, parity)
                                      : wilson_slope(here, here + step[mu], mu, u));
            }
        }
}

static void add_wilson_rows(const void *job, size_t begin, size_t end, double *sums) {
    (void)sums;
    add_rows(*(const Job *)job, (int)begin, (int)end, false);
}

static void add_staggered_rows(const void *job, size_t begin, size_t end, double *sums) {
    (void)sums;
    add_rows(*(const Job *)job, (int)begin, (int)end, true);
}

static void add_links(const Job *job, bool is_staggered) {
    const HoppingDerivative *work = job->work;
    const Lattice *lattice = work->links->lattice;
    const int grain = is_staggered ? 2 * THREAD_GRAIN : THREAD_GRAIN;
    bordered_update(lattice, work->halo, (double *)work->sites, 2 * per_site(is_staggered));
    threads_run(is_staggered ? add_staggered_rows : add_wilson_rows, job, (size_t)lattice->local[Y],
                (size_t)(grain / lattice->local[X]), 0, NULL);
}

void hopping_add_derivative(HoppingDerivative *work, double *derivative, double weight,
                            const Vector left[2], const Vector right[2]) {
    const Lattice *lattice = work->links->lattice;
    for (Parity parity = EVEN; parity <= ODD; parity++) {
        bordered_take_half_spinor(lattice, work->sites + LEFT, PER_WILSON_SITE, left[parity],
                                  parity);
        bordered_take_half_spinor(lattice, work->sites + RIGHT, PER_WILSON_SITE, right[parity],
                                  parity);
    }
    add_links(&(Job){work, derivative, weight}, false);
}

double hopping_site_product(const HoppingDerivative *work, int x, int y) {
    const Complex *site =
        work->sites + PER_WILSON_SITE * bordered_index(work->links->lattice, x, y);
    double sum = 0;
    for (int spin = 0; spin < 2; spin++)
        sum += creal(site[LEFT + spin]) * creal(site[RIGHT + spin]) +
               cimag(site[LEFT + spin]) * cimag(site[RIGHT + spin]);
    return sum;
}

void hopping_add_staggered_derivative(HoppingDerivative *work, double *derivative, double weight,
                                      Vector left, Vector right) {
    const Lattice *lattice = work->links->lattice;
    bordered_take_half_spinor(lattice, work->sites, PER_STAGGERED_SITE, left, EVEN);
    bordered_take_half_spinor(lattice, work->sites, PER_STAGGERED_SITE, right, ODD);
    add_links(&(Job){work, derivative, weight}, true);
}

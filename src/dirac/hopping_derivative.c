#include "dirac/hopping_derivative.h"

#include "base/threads.h"
#include "lattice/bordered.h"

enum { THREAD_GRAIN = 1024 }; // sites below which another thread does not pay

typedef struct {
    Complex left[2], right[2];
} Site;

enum { SITE_REALS = sizeof(Site) / sizeof(double), SITE_COMPLEXES = SITE_REALS / 2 };

struct HoppingDerivative {
    const Links *links;
    Site *sites; // in a border
    Halo *halo;
};

HoppingDerivative *hopping_derivative_create(const Links *links, Error *error) {
    const Lattice *lattice = links->lattice;
    HoppingDerivative *work = allocate_together(lattice->grid.comm, 1, sizeof *work, error);
    if (!work)
        return NULL;
    work->links = links;
    work->sites = allocate_or_count_together(lattice->grid.comm, lattice->dry_run,
                                             bordered_volume(lattice) * sizeof(Site), error);
    work->halo = bordered_halo_create(lattice, SITE_REALS, error);
    if (!error->failed)
        return work;
    hopping_derivative_destroy(work);
    return NULL;
}

void hopping_derivative_destroy(HoppingDerivative *work) {
    if (!work)
        return;
    free(work->sites);
    free(work->halo);
    free(work);
}

// psi_0 + sign psi_1 in x, and psi_0 + sign i psi_1 in y. These are the single numbers to which the
// projectors 1 + sign s_mu reduce a spinor; Sigma_3 reverses the sign.
static inline Complex project(const Complex psi[2], int mu, double sign) {
    return psi[0] + sign * (mu == X ? psi[1] : CMPLX(-cimag(psi[1]), creal(psi[1])));
}

static inline double link_derivative(const Site *here, const Site *there, int mu, Complex u) {
    return imaginary_part(project(there->left, mu, -1), conj(u), project(here->right, mu, 1)) -
           imaginary_part(project(here->left, mu, 1), u, project(there->right, mu, -1));
}

typedef struct {
    const HoppingDerivative *work;
    double *derivative;
    double weight;
} Job;

static void add_rows(const void *context, size_t begin, size_t end, double *sums) {
    (void)sums;
    const Job job = *(const Job *)context;
    const Lattice *lattice = job.work->links->lattice;
    const Vector u = *job.work->links->u[DOUBLE];
    for (int y = (int)begin; y < (int)end; y++) {
        const Site *row = job.work->sites + bordered_index(lattice, 0, y);
        const Site *above = row + bordered_width(lattice);
        double *by_x = job.derivative + (size_t)y * (size_t)lattice->local[X];
        double *by_y = by_x + lattice_local_volume(lattice);
        for (int x = 0; x < lattice->local[X]; x++) {
            const Parity parity = site_parity(lattice, x, y);
            const Complex u_x = vector_get(u, X, link_half_row(lattice, X, y, parity) + x / 2);
            const Complex u_y = vector_get(u, Y, link_half_row(lattice, Y, y, parity) + x / 2);
            by_x[x] += job.weight * link_derivative(&row[x], &row[x + 1], X, u_x);
            by_y[x] += job.weight * link_derivative(&row[x], &above[x], Y, u_y);
        }
    }
}

void hopping_add_derivative(HoppingDerivative *work, double *derivative, double weight,
                            const Vector left[2], const Vector right[2]) {
    const Lattice *lattice = work->links->lattice;
    Complex *sites = (Complex *)work->sites;
    for (Parity parity = EVEN; parity <= ODD; parity++) {
        bordered_take_half_spinor(lattice, sites, SITE_COMPLEXES, left[parity], parity);
        bordered_take_half_spinor(lattice, sites + 2, SITE_COMPLEXES, right[parity], parity);
    }
    bordered_update(lattice, work->halo, (double *)sites, SITE_REALS);
    threads_run(add_rows, &(Job){work, derivative, weight}, (size_t)lattice->local[Y],
                (size_t)(THREAD_GRAIN / lattice->local[X]), 0, NULL);
}

double hopping_site_product(const HoppingDerivative *work, int x, int y) {
    const Site *site = work->sites + bordered_index(work->links->lattice, x, y);
    double sum = 0;
    for (int spin = 0; spin < 2; spin++)
        sum += creal(site->left[spin]) * creal(site->right[spin]) +
               cimag(site->left[spin]) * cimag(site->right[spin]);
    return sum;
}

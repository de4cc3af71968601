#include "support/dense_overlap.h"

#include "oracle/plain_dirac.h"

#include <lapacke.h>

static Matrix square_matrix(int n) {
    return (Matrix){test_allocate((size_t)n * (size_t)n, sizeof(Complex)), n, n, n};
}

// The kernel's eigenvalues, and with job 'V' its eigenvectors in the result.
static Matrix diagonalise_kernel(const Gauge *gauge, char job, double *values) {
    const int *size = gauge->lattice->size;
    const int n = 2 * size[X] * size[Y];
    double *angles = whole_angles(gauge);
    PlainDirac kernel = plain_dirac_create(size[X], size[Y], angles, ANTIPERIODIC);
    REQUIRE(kernel.links);
    kernel.mass = -1;
    kernel.form = FORM_Q;
    const Matrix k = square_matrix(n);
    Complex *unit = test_allocate((size_t)n, sizeof *unit);
    for (int j = 0; j < n; j++) {
        unit[j] = 1;
        plain_dirac_apply(&kernel, &AT(k, 0, j), unit);
        unit[j] = 0;
    }
    REQUIRE(LAPACKE_zheevd(LAPACK_COL_MAJOR, job, 'U', n, k.data, n, values) == 0);
    free(unit);
    free(kernel.links);
    free(angles);
    return k;
}

DenseOverlap dense_overlap(const Gauge *gauge, double mass) {
    const int volume = (int)lattice_volume(gauge->lattice);
    const int n = 2 * volume;
    double *values = test_allocate((size_t)n, sizeof *values);
    const Matrix vectors = diagonalise_kernel(gauge, 'V', values);
    DenseOverlap result = {square_matrix(n), INFINITY, -volume};
    for (int k = 0; k < n; k++) {
        result.smallest = fmin(result.smallest, fabs(values[k]));
        result.index += values[k] < 0;
        AT(result.d, k, k) += 1 + mass / 2;
        for (int j = 0; j < n; j++) {
            const Complex right = (1 - mass / 2) * copysign(1, values[k]) * conj(AT(vectors, j, k));
            for (int i = 0; i < n; i++)
                AT(result.d, i, j) += (i < volume ? 1 : -1) * AT(vectors, i, k) * right;
        }
    }
    free(vectors.data);
    free(values);
    return result;
}

void set_flux(Gauge *gauge, int charge, double share, double noise_size) {
    const int nx = gauge->lattice->size[X];
    const int ny = gauge->lattice->size[Y];
    const double flux = share * 2 * M_PI * charge / (nx * ny);
    double *angles = test_allocate(2 * (size_t)nx * (size_t)ny, sizeof *angles);
    for (int y = 0; y < ny; y++)
        for (int x = 0; x < nx; x++) {
            angles[y * nx + x] = -flux * y;
            angles[(ny + y) * nx + x] = y == ny - 1 ? flux * ny * x : 0;
        }
    for (int i = 0; i < 2 * nx * ny; i++)
        angles[i] += noise_size * noise(3, (uint64_t)i);
    set_from_whole_angles(gauge, angles);
    free(angles);
}

// The eigenvalue that is positive if the index is 0, and negative if it is 1.
static double crossing_eigenvalue(Gauge *gauge, double share) {
    const size_t volume = (size_t)lattice_volume(gauge->lattice);
    double *values = test_allocate(2 * volume, sizeof *values);
    set_flux(gauge, 1, share, 0.5);
    free(diagonalise_kernel(gauge, 'N', values).data);
    double value = values[volume];
    broadcast(gauge->lattice->grid.comm, &value, sizeof value);
    free(values);
    return value;
}

void set_nearly_singular(Gauge *gauge, double size) {
    double below = 0;
    double above = 1;
    while (above - below > size / 8 + 1e-15) {
        const double middle = (below + above) / 2;
        *(crossing_eigenvalue(gauge, middle) > size ? &below : &above) = middle;
    }
}

#include "measure/slice_propagator.h"

#include "base/ranks.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

SlicePropagator *slice_propagator_create(const Lattice *lattice, Error *error) {
    SlicePropagator *g = owner_create(lattice->grid.comm, sizeof *g, error);
    if (!g)
        return NULL;
    g->lattice = lattice;
    site_array_start(&g->angles, g, lattice, sizeof(double), error);
    const size_t nx = is_root(lattice->grid.comm) ? (size_t)lattice->size[X] : 0;
    const size_t volume = nx * (size_t)lattice->size[Y];
    g->waves = owned_field(g, volume * nx * sizeof(Complex), error);
    g->smearing = owned_field(g, volume * MESON_OPERATORS * sizeof(double), error);
    g->columns = owned_field(g, 2 * volume * WIDEST_COLUMNS * sizeof(Complex), error);
    g->entries = owned_field(g, 4 * volume * nx * sizeof(Complex), error);
    g->product = owned_field(g, 4 * nx * nx * sizeof(Complex), error);
    return owner_finish(g, error);
}

static Complex *wave_of(const SlicePropagator *g, int y, int j) {
    const ptrdiff_t nx = g->lattice->size[X];
    return g->waves + (y * nx + j) * nx;
}

// `roots` are exp(-2 pi i x / nx).
static void find_waves(SlicePropagator *g, int y, const Complex *roots) {
    const int nx = g->lattice->size[X];
    const double *theta = (const double *)g->angles.whole + (ptrdiff_t)y * nx;
    double polyakov = 0;
    for (int x = 0; x < nx; x++)
        polyakov += theta[x];
    double phase = 0;
    for (int x = 0; x < nx; phase += theta[x++] - polyakov / nx)
        wave_of(g, y, 0)[x] = CMPLX(cos(phase), sin(phase)) / sqrt(nx);
    for (int j = 1; j < nx; j++)
        for (int x = 0; x < nx; x++)
            wave_of(g, y, j)[x] = wave_of(g, y, j - 1)[x] * roots[x];
    const double widths[MESON_OPERATORS] = {0, nx / 4.0, nx};
    for (int j = 0; j < nx; j++) {
        const double laplacian = 2 * cos((2 * M_PI * j + polyakov) / nx) - 2;
        // The floor keeps products of these from becoming denormal numbers, which are slow.
        for (int a = 0; a < MESON_OPERATORS; a++)
            slice_smearing(g, y, a)[j] = exp(fmax(widths[a] * laplacian / 4, -60));
    }
}

void slice_propagator_load(SlicePropagator *g, const Gauge *gauge) {
    const Lattice *lattice = g->lattice;
    for (int y = 0; y < lattice->local[Y]; y++)
        memcpy((double *)g->angles.own + (ptrdiff_t)y * lattice->local[X], gauge_row(gauge, X, y),
               (size_t)lattice->local[X] * sizeof(double));
    site_array_move(&g->angles, GATHER);
    if (!is_root(lattice->grid.comm))
        return;
    for (int x = 0; x < lattice->size[X]; x++)
        g->product[x] = cexp(-2 * M_PI * I * x / lattice->size[X]);
    for (int y = 0; y < lattice->size[Y]; y++)
        find_waves(g, y, g->product);
}

// The sources are counted as [spin][j].
static void solve_for_sources(SlicePropagator *g, Determinant *determinant, Complex scale,
                              int source, int first, int width) {
    const int nx = g->lattice->size[X];
    const ptrdiff_t slice = (ptrdiff_t)2 * nx * width;
    memset(g->columns, 0, (size_t)(g->lattice->size[Y] * slice) * sizeof(Complex));
    for (int i = 0; i < width; i++) {
        const int spin = (first + i) / nx;
        const Complex *wave = wave_of(g, source, (first + i) % nx);
        for (ptrdiff_t x = 0; x < nx; x++)
            g->columns[source * slice + (2 * x + spin) * width + i] = conj(wave[x]);
    }
    determinant_solve_columns(determinant, (Columns){g->columns, width});
    for (int y = 0; y < g->lattice->size[Y]; y++)
        for (int spin = 0; spin < 2; spin++)
            cblas_zgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, nx, width, nx, &scale,
                        wave_of(g, y, 0), nx, g->columns + y * slice + (ptrdiff_t)spin * width,
                        2 * width, &(Complex){0}, slice_row(g, y, spin, 0, 0) + first, 2 * nx);
}

bool slice_propagator_solve(SlicePropagator *g, Determinant *determinant, PhysicalPropagator s,
                            int source, StopCheck stop) {
    const int nx = g->lattice->size[X];
    const bool works = is_root(g->lattice->grid.comm);
    for (int first = 0; first < 2 * nx; first += WIDEST_COLUMNS) {
        if (first > 0 && must_abandon(stop))
            return false;
        if (works)
            solve_for_sources(g, determinant, s.scale, source, first,
                              MINIMUM(2 * nx - first, WIDEST_COLUMNS));
    }
    for (int i = 0; works && i < 2 * nx; i++)
        slice_row(g, source, i / nx, i % nx, 0)[i] -= s.scale * s.contact;
    return true;
}

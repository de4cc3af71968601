#include "measure/slice_propagator.h"

#include "base/ranks.h"

#include <fftw3.h>
#include <math.h>
#include <string.h>

static void destroy_plan(void *plan) {
    fftw_destroy_plan(plan);
}

// Its input is [spin][x][column].
static fftw_plan plan_transform(const SlicePropagator *g, int nx, Error *error) {
    const fftw_iodim along_x = {nx, NARROWEST_COLUMNS, 2 * nx};
    const fftw_iodim others[] = {{2, nx * NARROWEST_COLUMNS, 2 * nx * nx},
                                 {NARROWEST_COLUMNS, 1, 1}};
    fftw_plan plan = fftw_plan_guru_dft(1, &along_x, COUNT_OF(others), others, g->product,
                                        g->entries, FFTW_FORWARD, FFTW_ESTIMATE);
    if (!plan)
        error_set(error, "FFTW cannot plan this transform");
    return plan;
}

SlicePropagator *slice_propagator_create(const Lattice *lattice, Error *error) {
    SlicePropagator *g = owner_create(lattice->grid.comm, sizeof *g, error);
    if (!g)
        return NULL;
    g->lattice = lattice;
    site_array_start(&g->angles, g, lattice, sizeof(double), error);
    const size_t nx = is_root(lattice->grid.comm) ? (size_t)lattice->size[X] : 0;
    const size_t volume = nx * (size_t)lattice->size[Y];
    g->phases = owned_field(g, volume * sizeof(Complex), error);
    g->roots = owned_field(g, nx * sizeof(Complex), error);
    g->smearing = owned_field(g, volume * MESON_OPERATORS * sizeof(double), error);
    g->columns = owned_field(g, 2 * volume * WIDEST_COLUMNS * sizeof(Complex), error);
    g->entries = owned_field(g, 4 * volume * nx * sizeof(Complex), error);
    g->product = owned_field(g, 4 * nx * nx * sizeof(Complex), error);
    const bool works = nx > 0 && !error->failed && !is_dry_run();
    for (size_t x = 0; works && x < nx; x++)
        g->roots[x] = cexp(2 * M_PI * I * (double)x / (double)nx);
    g->transform =
        owner_add(g, works ? plan_transform(g, (int)nx, error) : NULL, destroy_plan, error);
    return owner_finish(g, error);
}

static Complex *phases_of(const SlicePropagator *g, int y) {
    return g->phases + (ptrdiff_t)y * g->lattice->size[X];
}

static void find_waves(SlicePropagator *g, int y) {
    const int nx = g->lattice->size[X];
    const double *theta = (const double *)g->angles.whole + (ptrdiff_t)y * nx;
    double polyakov = 0;
    for (int x = 0; x < nx; x++)
        polyakov += theta[x];
    double phase = 0;
    for (int x = 0; x < nx; phase += theta[x++] - polyakov / nx)
        phases_of(g, y)[x] = CMPLX(cos(phase), sin(phase)) / sqrt(nx);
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
    for (int y = 0; is_root(lattice->grid.comm) && y < lattice->size[Y]; y++)
        find_waves(g, y);
}

static Complex *slice_in(const SlicePropagator *g, Columns columns, int y) {
    return columns.entries + (ptrdiff_t)y * 2 * g->lattice->size[X] * columns.width;
}

// The sources are counted as [spin][j], and the columns hold those from `first` on.
static void set_sources(const SlicePropagator *g, Columns columns, int y, int first) {
    const int nx = g->lattice->size[X];
    Complex *slice = slice_in(g, columns, y);
    memset(slice, 0, 2 * (size_t)nx * (size_t)columns.width * sizeof(Complex));
    for (int i = 0; i < columns.width; i++) {
        const int spin = (first + i) / nx;
        const int j = (first + i) % nx;
        for (ptrdiff_t x = 0; x < nx; x++)
            slice[(2 * x + spin) * columns.width + i] =
                conj(phases_of(g, y)[x]) * g->roots[j * x % nx];
    }
}

// Sets the entries to the slice y from the solutions.
static void project_on_waves(SlicePropagator *g, Columns columns, int y, int first, double scale) {
    const int nx = g->lattice->size[X];
    for (int column = 0; column < columns.width; column += NARROWEST_COLUMNS) {
        for (ptrdiff_t x = 0; x < nx; x++) {
            const Complex p = scale * phases_of(g, y)[x];
            for (ptrdiff_t spin = 0; spin < 2; spin++) {
                const Complex *restrict in =
                    slice_in(g, columns, y) + (2 * x + spin) * columns.width + column;
                Complex *restrict out = g->product + (spin * nx + x) * NARROWEST_COLUMNS;
                // C's own product tests for infinities, which keeps it from using SIMD.
                for (int i = 0; i < NARROWEST_COLUMNS; i++)
                    out[i] = CMPLX(creal(p) * creal(in[i]) + -cimag(p) * cimag(in[i]),
                                   creal(p) * cimag(in[i]) + cimag(p) * creal(in[i]));
            }
        }
        fftw_execute_dft(g->transform, g->product, slice_row(g, y, 0, 0, 0) + first + column);
    }
}

bool slice_propagator_solve(SlicePropagator *g, Determinant *determinant, PhysicalPropagator s,
                            SliceRange slices, StopCheck stop) {
    const int nx = g->lattice->size[X];
    const int ny = g->lattice->size[Y];
    const int source = slices.first;
    const bool works = is_root(g->lattice->grid.comm);
    for (int first = 0; first < 2 * nx; first += WIDEST_COLUMNS) {
        if (first > 0 && must_abandon(stop))
            return false;
        if (!works)
            continue;
        const Columns columns = {g->columns, MINIMUM(2 * nx - first, WIDEST_COLUMNS),
                                 .empty = {(source + 1) % ny, ny - 1},
                                 .unwanted = {(source + slices.count) % ny, ny - slices.count}};
        set_sources(g, columns, source, first);
        determinant_solve_columns(determinant, columns);
        for (int t = 0; t < slices.count; t++)
            project_on_waves(g, columns, (source + t) % ny, first, s.scale);
    }
    for (int i = 0; works && i < 2 * nx; i++)
        slice_row(g, source, i / nx, i % nx, 0)[i] -= s.scale * s.contact;
    return true;
}

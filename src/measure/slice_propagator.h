// The propagator from a whole time slice to every other, between the slices' plane waves.
//
// In one space dimension the covariant Laplacian of a slice has the eigenvectors
//
//   v_j(x) = exp(i k_j x - i sum of theta_x before x) / sqrt(nx),    k_j = (2 pi j + P) / nx,
//
// where P is the angle of the slice's Polyakov loop. Their eigenvalues are -2 (1 - cos k_j). In
// this basis smearing is a diagonal matrix, and a factor exp(2 pi i k x / nx) turns v_j into
// v_(j + k). The change to it is a gauge transformation and a Fourier transform. Like the factors
// of D, all of this is held by the first rank alone.
#ifndef SCHWINGER_MEASURE_SLICE_PROPAGATOR_H
#define SCHWINGER_MEASURE_SLICE_PROPAGATOR_H

#include "determinant/determinant.h"
#include "determinant/whole_lattice.h"

// Operator 0 is local. The others smear quark and antiquark by exp(w Laplacian / 4), with
// w = nx / 4 and nx.
enum { MESON_OPERATORS = 3 };

typedef struct {
    const Lattice *lattice;
    SiteArray angles; // theta_x
    Complex *phases;  // the conjugate of v_0(x), as [y][x]
    Complex *roots;   // exp(2 pi i x / nx)
    double *smearing; // the eigenvalues of the smearing, as [y][operator][j]
    Complex *columns; // of a solve
    Complex *entries; // as [y][spin][j][the source's spin][the source's j]
    Complex *product; // room for one block of 2 nx x 2 nx entries
    void *transform;  // FFTW's plan from `product` to NARROWEST_COLUMNS columns of a slice
} SlicePropagator;

// Collective, and safe in a dry run.
SlicePropagator *slice_propagator_create(const Lattice *lattice, Error *error);
// Collective. Finds the plane waves of this field.
void slice_propagator_load(SlicePropagator *g, const Gauge *gauge);
// Collective. Finds the entries from the first of these slices to each of them, with the factors of
// D at the present mass. False if it was stopped.
bool slice_propagator_solve(SlicePropagator *g, Determinant *determinant, PhysicalPropagator s,
                            SliceRange slices, StopCheck stop);

// The entries from all waves of the source's slice to one wave of the slice y.
static inline Complex *slice_row(const SlicePropagator *g, int y, int spin, int j,
                                 int source_spin) {
    const ptrdiff_t nx = g->lattice->size[X];
    return g->entries + (((2 * y + spin) * nx + j) * 2 + source_spin) * nx;
}

static inline double *slice_smearing(const SlicePropagator *g, int y, int place) {
    return g->smearing + (ptrdiff_t)(y * MESON_OPERATORS + place) * g->lattice->size[X];
}

#endif

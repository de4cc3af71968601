// Fourier transforms of complex scalar fields, held as plain arrays [y][x] over a rank's rectangle.
// Momenta are laid out like sites. All functions are collective.
//
// FFTW wants a slab of whole rows on each rank, so the data moves to that layout and back. Every
// line goes through the same one-dimensional plan, which makes the result the same bit for bit on
// any ranks.
#ifndef SCHWINGER_LATTICE_FOURIER_H
#define SCHWINGER_LATTICE_FOURIER_H

#include "lattice/lattice.h"

#include <math.h>

typedef struct Fourier Fourier;

Fourier *fourier_create(const Lattice *lattice, Error *error);

// f(k) = sum over n of exp(-i k n) f(n)
void fourier_forward(Fourier *fourier, Complex *field);
// Its inverse.
void fourier_backward(Fourier *fourier, Complex *field);
// The forward transform in x alone.
void fourier_along_x(Fourier *fourier, Complex *field);

// The momentum along mu that is stored at this local coordinate.
static inline double momentum_at(const Lattice *lattice, int mu, int local) {
    return 2 * M_PI * (lattice->origin[mu] + local) / lattice->size[mu];
}

// The eigenvalue of minus the Laplacian.
static inline double momentum_squared(const Lattice *lattice, int x, int y) {
    return pow(2 * sin(momentum_at(lattice, X, x) / 2), 2) +
           pow(2 * sin(momentum_at(lattice, Y, y) / 2), 2);
}

// Allocates one scalar field, on all ranks or on none. Release it with free().
Complex *scalar_field_create(const Lattice *lattice, Error *error);

#endif

// What is measured on a column psi = D^-1 b of the propagator, for a point source b. A function
// that takes a Fourier is collective. Each adds this column's share, so that the components of a
// source give the whole. The action must have the Feature that is named with each.
#ifndef SCHWINGER_MEASURE_CORRELATORS_H
#define SCHWINGER_MEASURE_CORRELATORS_H

#include "dirac/dirac.h"
#include "lattice/fourier.h"

typedef struct {
    const Dirac *dirac;
    Vector psi;
    int source[2], component; // of b
} Column;

// Over x, at t rows from the source:  pion[t] += sum psi^H psi,  axial[t] += sum psi^H s_y psi.
// Only this rank's share; the caller sums over ranks. `axial` may be NULL. FEATURE_MESONS.
void add_mesons(Column column, double *pion, double *axial);

// pions[(k - 1) ny + t] += sum over x of cos(2 pi k x / nx) psi^H psi, for k from 1 to `momenta`,
// with x counted from the source. Only this rank's share. `field` is for work. FEATURE_MESONS.
void add_moving_pions(Column column, Fourier *fourier, Complex *field, int momenta, double *pions);

// In momentum space the propagator is S(k) = scalar - i (s_x vector_x + s_y vector_y), on average.
typedef struct {
    double scalar, vector[2];
} PropagatorParts;

// parts[kx ny + ky] for kx from 0 to `momenta`, after the gauge transformation `phases`. The source
// is at the origin. Only this rank's share. `field` is for work. FEATURE_SPIN.
void add_propagator(Column column, Fourier *fourier, Complex *field, const double *phases,
                    int momenta, PropagatorParts *parts);

// Sets psi to the column of the unit field at the operator's mass, exactly.
// FEATURE_FREE_PROPAGATOR.
void free_column(Column column, Fourier *fourier, Complex *field);

#endif

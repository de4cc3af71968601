// The clover term of a gauge field. It adds Sigma_3 C to Wilson's operator, with the real field
//
//   C(n) = -(csw / 2) F(n),     F(n) = the mean of sin p over the four plaquettes that touch n.
#ifndef SCHWINGER_DIRAC_CLOVER_H
#define SCHWINGER_DIRAC_CLOVER_H

#include "gauge/gauge.h"

typedef struct {
    const Lattice *lattice;
    double csw;
    // C is laid out like one spin of a half spinor, with the even sites in the place of the real
    // parts and the odd sites in that of the imaginary ones. The second is for a lattice that has
    // sub-blocks.
    Vector *in_rows[PRECISION_COUNT], *in_sub_blocks[PRECISION_COUNT];
    double *sines, *cosines; // of the plaquettes (gauge/plaquettes.h)
    double *slopes;          // workspace for a derivative, in a border (lattice/bordered.h)
    Halo *halo;
} Clover;

// Collective, and safe in a dry run.
Clover *clover_create(const Lattice *lattice, double csw, Error *error);

// Not collective.
void clover_load(Clover *clover, const Gauge *gauge);

// C at a local site.
double clover_at(const Clover *clover, int x, int y);

// The derivative of some function by C at a local site.
typedef double CloverSlope(const void *context, int x, int y);

// Collective. Adds weight times that function's derivative by the angles to this rank's part of an
// array [mu][y][x].
void clover_add_derivative(Clover *clover, double *derivative, double weight, CloverSlope *slope,
                           const void *context);

#endif

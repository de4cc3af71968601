// Wilson's or the staggered operator on plain arrays [component][y][x] of a whole lattice.
//
// A Dirac (dirac.h) is faster when it is applied many times on one field. But a stack has a new
// field for each vector, and converting both to the layout of the stencils would take ten times as
// long as the product itself. Nothing here is collective or starts threads.
#ifndef SCHWINGER_DIRAC_ARRAY_DIRAC_H
#define SCHWINGER_DIRAC_ARRAY_DIRAC_H

#include "dirac/dirac.h"

typedef struct {
    int size[2];
    Isa isa;
    Boundary boundary;
    bool is_staggered;
    double mass, twist;
    Complex *links; // [mu][y][x], with the boundary's sign
    double *clover; // C of clover.h as [y][x], or NULL
} ArrayDirac;

// The derivatives of a real function by what D is made of.
typedef struct {
    double *angles; // [mu][y][x], through the hopping term alone
    double *clover; // [y][x], or NULL if there is no clover term
    double mass;
} DiracSlopes;

static inline size_t array_dirac_volume(const ArrayDirac *d) {
    return (size_t)d->size[X] * (size_t)d->size[Y];
}

// Sets the links from the angles [mu][y][x]. False if gauge_import would refuse those.
bool array_dirac_load(ArrayDirac *d, const double *angles);

// out = D in. The two must not overlap.
void array_dirac_apply(const ArrayDirac *d, Complex *out, const Complex *in);

// Adds the derivatives of Re(left^H D right).
void array_dirac_add_slopes(const ArrayDirac *d, DiracSlopes *slopes, const Complex *left,
                            const Complex *right);

// out = Sigma_3 in, for an action with so many components. The two may be the same.
void array_apply_sigma_3(const int size[2], int components, Complex *out, const Complex *in);

#endif

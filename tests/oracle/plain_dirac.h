// The Wilson operator from its definition, on whole fields in plain arrays: the tests' oracle and
// the benchmark's baseline. Links are [mu][y][x] and spinors [spin][y][x].
#ifndef SCHWINGER_ORACLE_PLAIN_DIRAC_H
#define SCHWINGER_ORACLE_PLAIN_DIRAC_H

#include "dirac/dirac.h"

typedef struct {
    int nx, ny;
    Complex *links; // with the boundary's sign; free() releases them
    double mass;
    Form form;
} PlainDirac;

// `links` is NULL if there is no memory.
PlainDirac plain_dirac_create(int nx, int ny, const double *angles, Boundary boundary);
void plain_dirac_apply(const PlainDirac *dirac, Complex *out, const Complex *in);

// The 2 x 2 blocks of one site's rows: the site itself, then its four neighbours.
enum { STENCIL_SITES = 5 };
typedef struct {
    size_t site[STENCIL_SITES];
    Complex block[STENCIL_SITES][2][2];
} SiteRows;

SiteRows plain_dirac_rows(const PlainDirac *dirac, int x, int y);

#endif

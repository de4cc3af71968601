// Wilson, twisted, clover and staggered operators from their definitions, on whole fields in plain
// arrays: the tests' oracle and the benchmark's baseline. Links are [mu][y][x] and spinors
// [spin][y][x].
#ifndef SCHWINGER_ORACLE_PLAIN_DIRAC_H
#define SCHWINGER_ORACLE_PLAIN_DIRAC_H

#include "dirac/dirac.h"

typedef struct {
    int nx, ny;
    Complex *links; // with the boundary's sign; free() releases them
    double mass;
    Form form;
    double twist, csw;
    bool is_staggered;
} PlainDirac;

// `links` is NULL if there is no memory.
PlainDirac plain_dirac_create(int nx, int ny, const double *angles, Boundary boundary);
// Takes the action, its parameters and the mass from `model`.
void plain_dirac_follow(PlainDirac *dirac, const Dirac *model);
void plain_dirac_apply(const PlainDirac *dirac, Complex *out, const Complex *in);

static inline int plain_dirac_components(const PlainDirac *dirac) {
    return dirac->is_staggered ? 1 : 2;
}

// The 2 x 2 blocks of one site's rows: the site itself, then its four neighbours. A staggered
// operator has the first entry of each alone.
enum { STENCIL_SITES = 5 };
typedef struct {
    size_t site[STENCIL_SITES];
    Complex block[STENCIL_SITES][2][2];
} SiteRows;

SiteRows plain_dirac_rows(const PlainDirac *dirac, int x, int y);

#endif

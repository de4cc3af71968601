// The entries of the overlap operator's kernel K (dirac/overlap.h), on the first rank.
#ifndef SCHWINGER_DETERMINANT_OVERLAP_KERNEL_H
#define SCHWINGER_DETERMINANT_OVERLAP_KERNEL_H

#include "determinant/stencil.h"

// With an eigenvalue nearer to 0 than this, rounding could decide its sign.
#define LEAST_KERNEL_EIGENVALUE 1e-10

typedef struct {
    Dirac *wilson;
    Stencils stencils; // of Wilson's D
} OverlapKernel;

// Collective, and safe in a dry run. It uses only the links of `dirac`, which may have any action.
bool overlap_kernel_start(OverlapKernel *kernel, void *owner, const Dirac *dirac, Error *error);

// Sites are numbered y * nx + x. This is the site that a coupling (dirac/action.h) reaches.
int coupled_site(const int size[2], int site, int coupling);

static inline Complex overlap_kernel_entry(const OverlapKernel *kernel, int site, int coupling,
                                           int row, int column) {
    const Stencil *whole = kernel->stencils.sites.whole;
    return (row == 0 ? 1 : -1) * whole[site].block[coupling][row][column];
}

#endif

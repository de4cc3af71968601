#include "determinant/overlap_kernel.h"

#include "dirac/overlap.h"

bool overlap_kernel_start(OverlapKernel *kernel, void *owner, const Dirac *dirac, Error *error) {
    *kernel = (OverlapKernel){
        .wilson = owner_adopt(owner, dirac_share_as_wilson(dirac, KERNEL_MASS, error), error)};
    return kernel->wilson && stencils_start(&kernel->stencils, owner, kernel->wilson, error);
}

int coupled_site(const int size[2], int site, int coupling) {
    int place[2] = {site % size[X], site / size[X]};
    if (coupling != OWN_SITE) {
        const int mu = coupling / 2;
        place[mu] = (place[mu] + size[mu] + (coupling % 2 == FORWARD ? 1 : -1)) % size[mu];
    }
    return place[Y] * size[X] + place[X];
}

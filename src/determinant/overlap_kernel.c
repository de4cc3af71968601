#include "determinant/overlap_kernel.h"

#include "base/ranks.h"
#include "determinant/whole_lattice.h"
#include "dirac/overlap.h"

bool overlap_kernel_start(OverlapKernel *kernel, const Dirac *dirac, Error *error) {
    const Lattice *lattice = dirac->lattice;
    *kernel = (OverlapKernel){.wilson = dirac_share_as_wilson(dirac, KERNEL_MASS, error)};
    if (!kernel->wilson)
        return false;
    kernel->reader = stencil_reader_create(kernel->wilson, error);
    kernel->own = allocate_field(lattice_local_volume(lattice) * sizeof(Stencil), error);
    if (is_root(lattice->grid.comm))
        kernel->whole = allocate_field((size_t)lattice_volume(lattice) * sizeof(Stencil), error);
    return all_succeeded(lattice->grid.comm, error);
}

void overlap_kernel_release(OverlapKernel *kernel) {
    free(kernel->whole);
    free(kernel->own);
    stencil_reader_destroy(kernel->reader);
    dirac_destroy(kernel->wilson);
}

void overlap_kernel_read(OverlapKernel *kernel) {
    stencil_reader_read(kernel->reader, kernel->own);
    move_sites(kernel->wilson->lattice, GATHER, kernel->whole, kernel->own, sizeof(Stencil));
}

int coupled_site(const int size[2], int site, int coupling) {
    int place[2] = {site % size[X], site / size[X]};
    if (coupling != OWN_SITE) {
        const int mu = coupling / 2;
        place[mu] = (place[mu] + size[mu] + (coupling % 2 == FORWARD ? 1 : -1)) % size[mu];
    }
    return place[Y] * size[X] + place[X];
}

#include "dirac/wavefront.h"

#include "base/threads.h"
#include "dirac/dirac.h"
#include "dirac/wavefront_kernels.h"

#include <string.h>

enum {
    // On fewer rows or columns, too much is computed twice or too many lanes are idle.
    FEWEST_ROWS = MAX_CHEBYSHEV_STEPS,
    FEWEST_COLUMNS = 2 * CHUNK,
    CACHED_SITES = 64 * 64, // up to here, a stored basis stays in the cache anyway
    // A wider lattice is swept in patches, so that the window stays near a megabyte.
    WIDEST_PATCH = 32 * CHUNK, // entries of a half row
};

struct Wavefront {
    const Dirac *dirac;
    const WavefrontKernels *kernels;
    int depth;              // the rows that are needed beyond a strip
    size_t strips, patches; // across y, and across x
    size_t window_bytes;
    char *windows; // one for each strip
    Halo *halo;    // or NULL on one rank
    Sweep sweep;
};

static size_t row_bytes(const Lattice *lattice, Precision precision) {
    return 4 * lattice->half_row * real_size(precision);
}

// Each face holds both blocks of the residual, and then both directions of the links.
static size_t face_bytes(const Lattice *lattice, int depth) {
    return 2 * (size_t)depth * (row_bytes(lattice, DOUBLE) + row_bytes(lattice, SINGLE));
}

Wavefront *wavefront_create(const Operator *q, int most_steps, Error *error) {
    static const WavefrontKernels *const kernels[ISA_COUNT] =
        KERNEL_TABLE(wavefront_kernels_single);
    const Dirac *dirac = ((const DiracForm *)q->context)->dirac;
    const Lattice *lattice = dirac->lattice;
    const RankGrid *grid = &lattice->grid;
    if (grid->shape[X] > 1 || lattice->size[X] < FEWEST_COLUMNS ||
        lattice->size[Y] / grid->shape[Y] < FEWEST_ROWS || lattice_volume(lattice) <= CACHED_SITES)
        return NULL;
    Wavefront *w = owner_create(grid->comm, sizeof *w, error);
    if (!w)
        return NULL;
    // The margin of a patch wraps around the lattice, which padding would be in the way of.
    const bool is_padded = 2 * lattice->half_row != (size_t)lattice->local[X];
    *w = (Wavefront){dirac, kernels[lattice->isa], most_steps,
                     .strips = (size_t)MINIMUM(threads_count(), lattice->local[Y] / FEWEST_ROWS),
                     .patches =
                         is_padded ? 1 : (lattice->half_row + WIDEST_PATCH - 1) / WIDEST_PATCH};
    const size_t entries = w->patches == 1 ? lattice->half_row : WIDEST_PATCH + 2 * CHUNK;
    w->window_bytes = w->kernels->window_bytes(entries, most_steps);
    w->windows = owned_field(w, w->strips * w->window_bytes, error);
    if (w->windows && grid->shape[Y] > 1)
        w->halo = owner_keep(
            w, halo_create(grid, (size_t[]){0, face_bytes(lattice, most_steps)}, error), error);
    return owner_finish(w, error);
}

// With a halo, this also packs the outermost rows into the faces from the byte `*packed` on.
static Rows rows_of(const Wavefront *w, const char *first, const char *second, Precision precision,
                    size_t *packed) {
    const Lattice *lattice = w->dirac->lattice;
    Rows rows = {{first, second}, .row_bytes = (ptrdiff_t)row_bytes(lattice, precision)};
    const size_t bytes = (size_t)w->depth * row_bytes(lattice, precision);
    for (int block = 0; block < 2; block++) {
        const char *start = rows.own[block];
        const char *end = start + lattice->local[Y] * rows.row_bytes;
        rows.beyond[BACKWARD][block] = end;
        rows.beyond[FORWARD][block] = start;
        if (!w->halo)
            continue;
        memcpy((char *)w->halo->outgoing[Y][BACKWARD] + *packed, start, bytes);
        memcpy((char *)w->halo->outgoing[Y][FORWARD] + *packed, end - bytes, bytes);
        rows.beyond[BACKWARD][block] = (char *)w->halo->incoming[Y][BACKWARD] + *packed + bytes;
        rows.beyond[FORWARD][block] = (char *)w->halo->incoming[Y][FORWARD] + *packed;
        *packed += bytes;
    }
    return rows;
}

static void sweep_strips(const void *context, size_t begin, size_t end, double *sums) {
    const Wavefront *w = context;
    const Lattice *lattice = w->dirac->lattice;
    const size_t rows = (size_t)lattice->local[Y];
    const size_t chunks = lattice->half_row / CHUNK;
    for (size_t strip = begin; strip < end; strip++)
        for (size_t i = 0; i < w->patches; i++) {
            const Patch patch = {(int)(rows * strip / w->strips),
                                 (int)(rows * (strip + 1) / w->strips),
                                 chunks * i / w->patches * CHUNK,
                                 chunks * (i + 1) / w->patches * CHUNK, w->patches > 1 ? CHUNK : 0};
            w->kernels->sweep(&w->sweep, patch, w->windows + strip * w->window_bytes,
                              (Complex *)sums);
        }
}

void wavefront_add_products(Wavefront *wavefront, const ChebyshevBasis *basis, bool with_blocks,
                            Complex *products) {
    const Dirac *dirac = wavefront->dirac;
    const Vector links = *dirac->links->u[SINGLE];
    const char *u_y = (char *)links.block[Y] + row_bytes(dirac->lattice, SINGLE); // starts at -1
    Sweep *sweep = &wavefront->sweep;
    *sweep = (Sweep){dirac->lattice, basis, dirac_centre(dirac), .with_blocks = with_blocks};
    size_t packed = 0;
    sweep->r = rows_of(wavefront, basis->r.block[0], basis->r.block[1], DOUBLE, &packed);
    sweep->links = rows_of(wavefront, links.block[X], u_y, SINGLE, &packed);
    if (wavefront->halo) {
        halo_start(wavefront->halo, Y, packed);
        halo_finish(wavefront->halo);
    }
    threads_run(sweep_strips, wavefront, wavefront->strips, 1,
                2 * chebyshev_product_count(basis->steps), (double *)products);
}

void wavefront_correct(Wavefront *wavefront, const ChebyshevBasis *basis,
                       const ChebyshevCorrection *correction) {
    wavefront->sweep.basis = basis;
    wavefront->sweep.correction = correction;
    threads_run(sweep_strips, wavefront, wavefront->strips, 1, 0, NULL);
}

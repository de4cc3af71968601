#include "dirac/sweeps.h"

#include "base/threads.h"
#include "dirac/sweep_kernels.h"
#include "dirac/wilson.h"

#include <string.h>

enum {
    // A wavefront advances by as many rows as the first-level cache holds, and has only as many
    // stages as the second-level cache holds rows.
    STRIDE_BYTES = 32 << 10,
    WAVEFRONT_BYTES = 768 << 10,
    FEWEST_ROWS = 16,    // of a strip
    THREAD_GRAIN = 2048, // sites
};

struct Sweeps {
    const Dirac *dirac;
    const SweepKernels *kernels;
    Halo *halo;
    int64_t links_version;
    int strips, stride, depth;
    SweepPass pass;
    int first_stage, stage; // of the present wavefront, and the one whose gaps are being filled
};

bool sweeps_suit(const Dirac *dirac) {
    return (dirac->action->apply_fused == wilson_action.apply_fused ||
            dirac->action == &staggered_action) &&
           dirac->lattice->grid.shape[X] == 1;
}

static size_t face_bytes(const Lattice *lattice) {
    return 4 * lattice->half_row * sizeof(float);
}

static int strip_start(const Sweeps *s, size_t strip) {
    return (int)((size_t)s->pass.lattice->local[Y] * strip / (size_t)s->strips);
}

static void clear_strips(const void *context, size_t begin, size_t end, double *sums) {
    (void)sums;
    const Sweeps *s = context;
    const ptrdiff_t first = strip_start(s, begin) - (begin == 0);
    const ptrdiff_t last = strip_start(s, end) + (end == (size_t)s->strips);
    memset(s->pass.rows + first * (ptrdiff_t)s->pass.row_bytes, 0,
           (size_t)(last - first) * s->pass.row_bytes);
}

Sweeps *sweeps_create(const Dirac *dirac, Error *error) {
    static const SweepKernels *const kernels[ISA_COUNT] = KERNEL_TABLE(sweep_kernels_single);
    const Lattice *lattice = dirac->lattice;
    Sweeps *s = owner_create(lattice->grid.comm, sizeof *s, error);
    if (!s)
        return NULL;
    *s = (Sweeps){dirac, kernels[lattice->isa], .links_version = -1};
    const int rows = lattice->local[Y];
    const size_t row_bytes = s->kernels->row_bytes(lattice);
    const int fewest_rows = MAXIMUM(FEWEST_ROWS, THREAD_GRAIN / lattice->local[X]);
    s->strips = MAXIMUM(1, MINIMUM(threads_count(), rows / fewest_rows));
    const size_t used_bytes = dirac->action->components == 1 ? 2 * row_bytes / 3 : row_bytes;
    s->stride = (int)MAXIMUM(1, STRIDE_BYTES / used_bytes);
    // The gaps grow with the depth, and are filled without the help of the first-level cache.
    const int strip = rows / s->strips;
    const int deepest = MINIMUM(strip / 2, MAXIMUM(strip / 8, 12));
    s->depth = MAXIMUM(1, MINIMUM(deepest, (int)(WAVEFRONT_BYTES / row_bytes)));
    s->halo = owner_keep(s, halo_create(&lattice->grid, (size_t[]){0, face_bytes(lattice)}, error),
                         error);
    char *memory = owned_field(s, ((size_t)rows + 2) * row_bytes, error);
    if (memory && !is_dry_run()) {
        s->pass = (SweepPass){lattice, memory + row_bytes, .row_bytes = row_bytes};
        threads_run(clear_strips, s, (size_t)s->strips, 1, 0, NULL);
    }
    return owner_finish(s, error);
}

static void run_rows(const Sweeps *s, int stage, int first, int end) {
    if (first < end)
        s->kernels->run_stage(&s->pass, stage, first, end);
}

static int stages_in_wavefront(const Sweeps *s) {
    return MINIMUM(s->depth, s->pass.last_stage + 1 - s->first_stage);
}

static void run_wavefronts(const void *context, size_t begin, size_t end, double *sums) {
    (void)sums;
    const Sweeps *s = context;
    for (size_t strip = begin; strip < end; strip++) {
        const int bottom = strip_start(s, strip) + 1;
        const int top = strip_start(s, strip + 1) - 1;
        for (int front = bottom; front < top; front += s->stride)
            for (int lag = 0; lag < stages_in_wavefront(s); lag++)
                run_rows(s, s->first_stage + lag, MAXIMUM(front - lag, bottom + lag),
                         MINIMUM(front + s->stride, top) - lag);
    }
}

static void fill_gaps(const void *context, size_t begin, size_t end, double *sums) {
    (void)sums;
    const Sweeps *s = context;
    const int gap = s->stage - s->first_stage + 1;
    for (size_t strip = begin; strip < end; strip++) {
        const int bottom = strip_start(s, strip);
        const int top = strip_start(s, strip + 1);
        run_rows(s, s->stage, bottom, bottom + gap);
        run_rows(s, s->stage, MAXIMUM(top - gap, bottom + gap), top);
    }
}

static void exchange_faces(const Sweeps *s, Parity parity) {
    for (Side side = BACKWARD; side <= FORWARD; side++)
        s->kernels->pack_face(&s->pass, parity, side, s->halo->outgoing[Y][side]);
    halo_start(s->halo, Y, face_bytes(s->pass.lattice));
    halo_finish(s->halo);
    for (Side side = BACKWARD; side <= FORWARD; side++)
        s->kernels->unpack_face(&s->pass, parity, side, s->halo->incoming[Y][side]);
}

void sweeps_apply(Sweeps *sweeps, Vector out, Vector in, int terms, const double *weights) {
    const Links *links = sweeps->dirac->links;
    SweepPass *pass = &sweeps->pass;
    pass->own = wilson_own_block(sweeps->dirac, FORM_D);
    pass->out = out;
    pass->in = in;
    pass->weights = weights;
    pass->last_stage = 2 * terms - 1;
    if (sweeps->links_version != links->version)
        sweeps->kernels->read_links(pass, *links->u[SINGLE]);
    sweeps->links_version = links->version;
    for (int stage = 0; stage <= pass->last_stage; stage++) {
        sweeps->stage = stage;
        if (stage % sweeps->depth == 0) {
            sweeps->first_stage = stage;
            threads_run(run_wavefronts, sweeps, (size_t)sweeps->strips, 1, 0, NULL);
        }
        if (stage > 0 && stage < pass->last_stage)
            exchange_faces(sweeps, stage % 2 ? EVEN : ODD);
        threads_run(fill_gaps, sweeps, (size_t)sweeps->strips, 1, 0, NULL);
    }
}

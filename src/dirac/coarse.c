#include "dirac/coarse.h"

#include "base/memory.h"
#include "base/threads.h"
#include "dirac/coarse_kernels.h"

#include <math.h>
#include <string.h>

enum { THREAD_GRAIN = 64 }; // sites below which another thread does not pay

static const CoarseKernels *kernels_for(const Coarse *coarse) {
    static const CoarseKernels *const table[ISA_COUNT] = KERNEL_TABLE(coarse_kernels_single);
    return table[coarse->space.isa];
}

// The size of one spin's face across that direction.
static size_t face_bytes(const Coarse *coarse, int across) {
    return 2 * sizeof(float) * round_up((size_t)coarse->sites[1 - across] * COARSE_MODES, CHUNK);
}

static Vector pack_face(const Coarse *coarse, Vector in, int mu, Side side) {
    const Vector face = face_vector(coarse->halo->outgoing[mu][side], in, face_bytes(coarse, mu));
    int at[2];
    at[mu] = side == FORWARD ? coarse->sites[mu] - 1 : 0;
    for (int spin = 0; spin < 2; spin++)
        for (at[1 - mu] = 0; at[1 - mu] < coarse->sites[1 - mu]; at[1 - mu]++)
            for (int part = 0; part < 2 * CHUNK; part += CHUNK)
                memcpy(modes_at(face, spin, (size_t)at[1 - mu] * COARSE_MODES) + part,
                       modes_at(in, spin, coarse_index(coarse, at[X], at[Y])) + part,
                       COARSE_MODES * sizeof(float));
    return face;
}

static void fetch_ghosts(CoarseJob *job) {
    const Coarse *coarse = job->coarse;
    for (int mu = X; mu <= Y; mu++) {
        const size_t bytes = face_bytes(coarse, mu);
        if (coarse->grid->shape[mu] > 1) {
            for (Side side = BACKWARD; side <= FORWARD; side++) {
                pack_face(coarse, job->in, mu, side);
                job->ghost[mu][side] =
                    face_vector(coarse->halo->incoming[mu][side], job->in, bytes);
            }
            halo_start(coarse->halo, mu, 2 * bytes);
        } else if (mu == Y && coarse->sites[Y] % 2) {
            // Sites of one colour meet where the rows wrap around, and two threads may have them.
            for (Side side = BACKWARD; side <= FORWARD; side++)
                job->ghost[Y][side] = pack_face(coarse, job->in, Y, !side);
        }
    }
    halo_finish(coarse->halo);
}

typedef struct {
    CoarseKernel *kernel;
    const CoarseJob *job;
} KernelCall;

static void run_rows(const void *context, size_t begin, size_t end, double *sums) {
    (void)sums;
    const KernelCall *call = context;
    call->kernel(call->job, (int)begin, (int)end);
}

static void run(CoarseKernel *kernel, const CoarseJob *job) {
    const int *sites = job->coarse->sites;
    threads_run(run_rows, &(KernelCall){kernel, job}, (size_t)sites[Y],
                (size_t)(THREAD_GRAIN / sites[X]), 0, NULL);
}

static void apply(const Operator *self, Vector out, Vector in) {
    const Coarse *coarse = self->context;
    CoarseJob job = {coarse, out, in, .centre = (float)dirac_centre(coarse->dirac)};
    fetch_ghosts(&job);
    run(kernels_for(coarse)->apply, &job);
}

void coarse_sweep(Coarse *coarse, double centre, Vector x, Vector b, int sweeps) {
    CoarseJob job = {coarse, x, x, b, .centre = (float)centre};
    if (coarse->inverted_at != centre)
        run(kernels_for(coarse)->invert, &job);
    coarse->inverted_at = centre;
    for (int sweep = 0; sweep < sweeps; sweep++)
        for (job.colour = EVEN; job.colour <= ODD; job.colour++) {
            fetch_ghosts(&job);
            run(kernels_for(coarse)->relax, &job);
        }
}

static void sweep_at_present_mass(void *context, Vector x, Vector b, int sweeps) {
    Coarse *coarse = context;
    coarse_sweep(coarse, dirac_centre(coarse->dirac), x, b, sweeps);
    coarse->a.blocks_applied += 4 * (int64_t)sweeps;
}

Relaxation coarse_relaxation(Coarse *coarse) {
    return (Relaxation){coarse, sweep_at_present_mass};
}

bool coarse_start(Coarse *coarse, void *owner, const Dirac *dirac, const int sites[2],
                  int64_t volume, Error *error) {
    const Lattice *lattice = dirac->lattice;
    *coarse = (Coarse){
        dirac, &lattice->grid, {sites[X], sites[Y]}, .space = lattice->spinors, .inverted_at = NAN};
    coarse->row_length = round_up((size_t)sites[X] * COARSE_MODES, CHUNK);
    coarse->space.length[0] = coarse->space.length[1] = coarse->row_length * (size_t)sites[Y];
    coarse->space.dimension = 2 * volume * COARSE_MODES;
    coarse->a = (Operator){&coarse->space, coarse, apply, .has_single = true};
    // The kernels prefetch up to two sites past the last.
    const size_t count = coarse_site(coarse, 2, sites[Y]);
    const size_t bytes = count * MATRIX_ENTRIES * sizeof(PackedEntry);
    coarse->matrices = owned_field(owner, COUPLINGS * bytes, error);
    coarse->inverses = owned_field(owner, bytes, error);
    coarse->inverse_factors = owned_field(owner, count * sizeof(float), error);
    coarse->halo = owner_keep(
        owner,
        halo_create(coarse->grid, (size_t[]){2 * face_bytes(coarse, X), 2 * face_bytes(coarse, Y)},
                    error),
        error);
    return !error->failed;
}

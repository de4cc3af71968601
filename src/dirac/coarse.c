#include "dirac/coarse.h"

#include "base/memory.h"
#include "base/threads.h"
#include "dirac/coarse_kernels.h"

#include <math.h>
#include <string.h>

enum { THREAD_GRAIN = 32 }; // sites below which another thread does not pay

// The size of one spin's face across that direction.
static size_t face_bytes(const Coarse *coarse, int across) {
    return 2 * sizeof(float) * round_up((size_t)coarse->sites[1 - across] * MODES, CHUNK);
}

static void pack_face(const Coarse *coarse, Vector face, Vector in, int mu, Side side) {
    int at[2];
    at[mu] = side == FORWARD ? coarse->sites[mu] - 1 : 0;
    for (int spin = 0; spin < 2; spin++)
        for (at[1 - mu] = 0; in.block[spin] && at[1 - mu] < coarse->sites[1 - mu]; at[1 - mu]++)
            for (int part = 0; part < 2 * CHUNK; part += CHUNK)
                memcpy(modes_at(face, spin, (size_t)at[1 - mu] * MODES) + part,
                       modes_at(in, spin, coarse_index(coarse, at[X], at[Y])) + part,
                       MODES * sizeof(float));
}

static void exchange_faces(CoarseJob *job, int mu) {
    Halo *halo = job->coarse->halo;
    const size_t bytes = face_bytes(job->coarse, mu);
    for (Side side = BACKWARD; side <= FORWARD; side++) {
        pack_face(job->coarse, face_vector(halo->outgoing[mu][side], job->in, bytes), job->in, mu,
                  side);
        job->ghost[mu][side] = face_vector(halo->incoming[mu][side], job->in, bytes);
    }
    halo_start(halo, mu, job->in.block[0] && job->in.block[1] ? 2 * bytes : bytes);
}

static void apply_rows(const void *context, size_t begin, size_t end, double *sums) {
    (void)sums;
    const CoarseJob *job = context;
    coarse_kernels_for(job->in)->apply(job, (int)begin, (int)end);
}

static void apply_shifted(const Coarse *coarse, Vector out, Vector in, double shift) {
    CoarseJob job = {coarse, out, in, .shift = (float)shift};
    for (int mu = X; mu <= Y; mu++)
        if (coarse->grid->shape[mu] > 1)
            exchange_faces(&job, mu);
    halo_finish(coarse->halo);
    threads_run(apply_rows, &job, (size_t)coarse->sites[Y],
                (size_t)(THREAD_GRAIN / coarse->sites[X]), 0, NULL);
}

static void apply(const Operator *self, Vector out, Vector in) {
    const Coarse *coarse = self->context;
    apply_shifted(coarse, out, in, dirac_centre(coarse->dirac));
}

static void apply_centred(const Operator *self, Vector out, Vector in) {
    apply_shifted(self->context, out, in, 0);
}

bool coarse_start(Coarse *coarse, const Dirac *dirac, const int sites[2], int64_t volume,
                  Error *error) {
    const Lattice *lattice = dirac->lattice;
    *coarse = (Coarse){dirac, &lattice->grid, {sites[X], sites[Y]}, .space = lattice->spinors};
    coarse->row_length = round_up((size_t)sites[X] * MODES, CHUNK);
    coarse->space.length[0] = coarse->space.length[1] = coarse->row_length * (size_t)sites[Y];
    coarse->space.dimension = 2 * volume * MODES;
    coarse->a = (Operator){&coarse->space, coarse, apply, .has_single = true};
    coarse->centred = (Operator){&coarse->space, coarse, apply_centred, .has_single = true};
    const size_t entries = (size_t)sites[X] * (size_t)sites[Y] * COUPLINGS * CHUNK * CHUNK;
    coarse->matrices = allocate_or_count(lattice->dry_run, entries * sizeof(PackedEntry), error);
    coarse->halo = halo_create(
        coarse->grid, (size_t[]){2 * face_bytes(coarse, X), 2 * face_bytes(coarse, Y)}, error);
    return !error->failed;
}

static PackedEntry packed_part(float value) {
    const float units = value * PACKED_UNITS;
    return (PackedEntry)(int32_t)(units + copysignf(0.5F, units)) & 0xffff;
}

void coarse_set_column(const Coarse *coarse, int coupling, int column, Vector values) {
    for (int y = 0; y < coarse->sites[Y]; y++)
        for (int x = 0; x < coarse->sites[X]; x++) {
            PackedEntry *entries = coarse_column(coarse, x, y, coupling, column);
            PackedEntry *own = coarse_column(coarse, x, y, OWN_SITE, column);
            for (int spin = 0; spin < 2; spin++, entries += MODES, own += MODES) {
                const float *from = modes_at(values, spin, coarse_index(coarse, x, y));
                for (int i = 0; i < MODES; i++) {
                    const PackedEntry re = packed_part(from[i]) << 16;
                    const PackedEntry im = packed_part(from[i + CHUNK]);
                    if (coupling != OWN_SITE)
                        own[i] = ((own[i] & 0xffff0000) - re) | ((own[i] - im) & 0xffff);
                    entries[i] = re | im;
                }
            }
        }
}

void coarse_release(Coarse *coarse) {
    free(coarse->matrices);
    free(coarse->halo);
}

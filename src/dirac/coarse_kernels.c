// Lanes run down a column of a site's matrix.
#include "dirac/coarse_kernels.h"

#include "base/memory.h"
#include "dirac/packed.h"

#include <math.h>
#include <string.h>

enum { PARTS = CHUNK / LANES };

// Independent sums, so that the multiply-adds need not wait for each other.
enum { CHAINS = PARTS >= 4 ? 1 : 4 / PARTS };

// Both spins of a site, or a column of one of its matrices.
typedef struct {
    _Alignas(CACHE_LINE) real at[2 * CHUNK];
} Chunk;

typedef struct {
    Complexes chain[CHAINS][PARTS];
} Sum;

INLINE Chunk load_site(Vector v, size_t index) {
    Chunk site;
    for (int spin = 0; spin < 2; spin++)
        for (int part = 0; part < 2 * CHUNK; part += CHUNK)
            memcpy(&site.at[part + spin * COARSE_MODES], modes_at(v, spin, index) + part,
                   COARSE_MODES * sizeof(real));
    return site;
}

INLINE void store_site(Vector v, size_t index, const Chunk *site) {
    for (int spin = 0; spin < 2; spin++)
        for (int part = 0; part < 2 * CHUNK; part += CHUNK)
            memcpy(modes_at(v, spin, index) + part, &site->at[part + spin * COARSE_MODES],
                   COARSE_MODES * sizeof(real));
}

// The index of the site that a coupling reads, in `holder`: the input, or a face.
INLINE size_t locate(const CoarseJob *job, int x, int y, int coupling, const Vector **holder) {
    const int mu = coupling / 2;
    int at[2] = {x, y};
    *holder = &job->in;
    if (coupling == OWN_SITE)
        return coarse_index(job->coarse, x, y);
    at[mu] += coupling % 2 == FORWARD ? 1 : -1;
    if (at[mu] < 0 || at[mu] == job->coarse->sites[mu]) {
        const Vector *ghost = &job->ghost[mu][coupling % 2];
        if (ghost->space) {
            *holder = ghost;
            return (size_t)at[1 - mu] * COARSE_MODES;
        }
        at[mu] = at[mu] < 0 ? job->coarse->sites[mu] - 1 : 0;
    }
    return coarse_index(job->coarse, at[X], at[Y]);
}

// Adds the COARSE_MODES columns of one spin. It prefetches `ahead` entries further on, because the
// hardware does not follow the jumps between the sites of one colour.
INLINE void add_columns(Sum *sum, const PackedEntry *column, const real *weights, size_t ahead) {
    UNROLLED for (int mode = 0; mode < COARSE_MODES; mode++, column += CHUNK) {
        __builtin_prefetch(column + ahead);
        UNROLLED for (size_t part = 0; part < PARTS; part++) {
            Complexes *chain = &sum->chain[mode % CHAINS][part];
            *chain = add_product(*chain, unpack(column + part * LANES), load_one(weights + mode));
        }
    }
}

// site = keep * site + factor * sum
INLINE void finish_sum(Chunk *site, real keep, real factor, const Sum *sum) {
    UNROLLED for (size_t part = 0; part < PARTS; part++) {
        Complexes total = sum->chain[0][part];
        UNROLLED for (int chain = 1; chain < CHAINS; chain++) {
            total = plus(total, sum->chain[chain][part]);
        }
        real *at = site->at + part * LANES;
        store(at,
              plus(scaled(splat(keep), load(at)), scaled(splat(factor / UNPACKED_UNITS), total)));
    }
}

// Over the first `count` couplings. The site `step` further on is the next.
INLINE Sum sum_couplings(const CoarseJob *job, int x, int y, int count, size_t step) {
    Sum sum = {0};
    for (int coupling = 0; coupling < count; coupling++) {
        const Vector *holder;
        const size_t index = locate(job, x, y, coupling, &holder);
        const PackedEntry *matrix = coarse_matrix(job->coarse, x, y, coupling);
        UNROLLED for (int spin = 0; spin < 2; spin++) {
            add_columns(&sum, matrix + (size_t)spin * COARSE_MODES * CHUNK,
                        modes_at(*holder, spin, index), step * COUPLINGS * MATRIX_ENTRIES);
        }
    }
    return sum;
}

static void apply(const CoarseJob *job, int first_row, int end_row) {
    const Coarse *coarse = job->coarse;
    for (int y = first_row; y < end_row; y++) {
        for (int x = 0; x < coarse->sites[X]; x++) {
            Chunk site = load_site(job->in, coarse_index(coarse, x, y));
            const Sum sum = sum_couplings(job, x, y, COUPLINGS, 1);
            finish_sum(&site, job->centre, 1, &sum);
            store_site(job->out, coarse_index(coarse, x, y), &site);
        }
        // Clears the row's padding, which may hold NaN after a failed solve.
        if (coarse->sites[X] % 2)
            store_site(job->out, coarse_index(coarse, coarse->sites[X], y), &(Chunk){{0}});
    }
}

static void relax(const CoarseJob *job, int first_row, int end_row) {
    const Coarse *coarse = job->coarse;
    for (int y = first_row; y < end_row; y++)
        for (int x = (y + (int)job->colour) % 2; x < coarse->sites[X]; x += 2) {
            Chunk site = load_site(job->b, coarse_index(coarse, x, y));
            Sum sum = sum_couplings(job, x, y, OWN_SITE, 2);
            finish_sum(&site, 1, -1, &sum);
            const PackedEntry *inverse =
                coarse->inverses + coarse_site(coarse, x, y) * MATRIX_ENTRIES;
            sum = (Sum){0};
            UNROLLED for (size_t spin = 0; spin < 2; spin++) {
                add_columns(&sum, inverse + spin * COARSE_MODES * CHUNK,
                            site.at + spin * COARSE_MODES, (size_t)2 * MATRIX_ENTRIES);
            }
            finish_sum(&site, 0, coarse->inverse_factors[coarse_site(coarse, x, y)], &sum);
            store_site(job->out, coarse_index(coarse, x, y), &site);
        }
}

// Gauss-Jordan elimination by columns, in place. It needs no pivoting, because a site's own matrix
// has a positive definite Hermitian part until well past the critical mass.
INLINE void invert_matrix(Chunk columns[CHUNK]) {
    for (int k = 0; k < CHUNK; k++) {
        Chunk *pivot = &columns[k];
        const Complexes entry = load_one(pivot->at + k);
        const Complexes reciprocal =
            scaled(1 / add_square(splat(0), entry), (Complexes){entry.re, -entry.im});
        Complexes scaled_pivot[PARTS];
        Mask is_row_k[PARTS];
        for (size_t part = 0; part < PARTS; part++) {
            is_row_k[part] = lane_numbers() == k - (int)part * LANES;
            scaled_pivot[part] = choose_complex(is_row_k[part], reciprocal,
                                                times(load(pivot->at + part * LANES), reciprocal));
        }
        for (int j = 0; j < CHUNK; j++) {
            const Complexes weight = minus(zeros(), load_one(columns[j].at + k));
            for (size_t part = 0; part < PARTS; part++) {
                real *at = columns[j].at + part * LANES;
                const Complexes kept = choose_complex(is_row_k[part], zeros(), load(at));
                store(at,
                      j == k ? scaled_pivot[part] : add_product(kept, weight, scaled_pivot[part]));
            }
        }
    }
}

// Packs the matrix divided by its largest entry, and returns that; or 0 if it is not finite.
INLINE real pack_scaled(PackedEntry *packed, const Chunk columns[CHUNK]) {
    Reals most = splat(0);
    for (int j = 0; j < CHUNK; j++)
        for (int row = 0; row < CHUNK; row += LANES) {
            const Reals square = add_square(splat(0), load(columns[j].at + row));
            most = choose(square < most, most, square);
        }
    real largest = 0;
    for (int lane = 0; lane < LANES; lane++)
        largest = MAXIMUM(largest, most[lane]);
    largest = sqrtf(largest);
    for (int j = 0; j < CHUNK; j++)
        for (int row = 0; row < CHUNK; row += LANES, packed += LANES)
            pack(packed, scaled(splat(2 / largest), load(columns[j].at + row)));
    return isfinite(largest) ? largest / 2 : 0;
}

static void invert(const CoarseJob *job, int first_row, int end_row) {
    const Coarse *coarse = job->coarse;
    for (int y = first_row; y < end_row; y++)
        for (int x = 0; x < coarse->sites[X]; x++) {
            const PackedEntry *own = coarse_matrix(coarse, x, y, OWN_SITE);
            Chunk columns[CHUNK];
            for (int j = 0; j < CHUNK; j++) {
                for (int row = 0; row < CHUNK; row += LANES, own += LANES)
                    store(columns[j].at + row, scaled(splat(1 / UNPACKED_UNITS), unpack(own)));
                columns[j].at[j] += job->centre;
            }
            invert_matrix(columns);
            const size_t site = coarse_site(coarse, x, y);
            coarse->inverse_factors[site] =
                pack_scaled(coarse->inverses + site * MATRIX_ENTRIES, columns);
        }
}

const CoarseKernels KERNEL_NAME(coarse_kernels) = {apply, invert, relax};

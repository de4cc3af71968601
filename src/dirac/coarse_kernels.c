#include "dirac/coarse_kernels.h"

#include "base/memory.h"
#include "base/simd.h"

#include <string.h>

enum { PARTS = CHUNK / LANES };

// Independent sums, so that the multiply-adds need not wait for each other.
enum { CHAINS = PARTS >= 4 ? 1 : 4 / PARTS };

typedef struct {
    _Alignas(CACHE_LINE) real at[2 * CHUNK];
} Chunk;

// Leaves each part in the upper half of a 32-bit integer, so the result is 2^16 times too large.
INLINE Complexes unpack(const PackedEntry *at) {
    typedef PackedEntry Entries __attribute__((vector_size(SIMD_BYTES)));
    const Entries entries = *(const Entries *)at;
    return (Complexes){__builtin_convertvector((Mask)(entries & 0xffff0000), Reals),
                       __builtin_convertvector((Mask)(entries << 16), Reals)};
}

// The index of the site that a coupling reads, in `holder`: the input, or a neighbouring rank's
// face.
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
            return (size_t)at[1 - mu] * MODES;
        }
        at[mu] = at[mu] < 0 ? job->coarse->sites[mu] - 1 : 0;
    }
    return coarse_index(job->coarse, at[X], at[Y]);
}

INLINE void multiply_site(const CoarseJob *job, int x, int y, Chunk *result) {
    Complexes sum[CHAINS][PARTS] = {0};
    UNROLLED for (int coupling = 0; coupling < COUPLINGS; coupling++) {
        const Vector *holder;
        const size_t index = locate(job, x, y, coupling, &holder);
        for (int spin = 0; spin < 2; spin++) {
            if (!job->in.block[spin])
                continue;
            const real *in = modes_at(*holder, spin, index);
            const PackedEntry *column = coarse_column(job->coarse, x, y, coupling, spin * MODES);
            UNROLLED for (int mode = 0; mode < MODES; mode++, column += CHUNK) {
                UNROLLED for (size_t part = 0; part < PARTS; part++) {
                    Complexes *chain = &sum[mode % CHAINS][part];
                    *chain =
                        add_product(*chain, unpack(column + part * LANES), load_one(in + mode));
                }
            }
        }
    }
    UNROLLED for (size_t part = 0; part < PARTS; part++) {
        UNROLLED for (int chain = 1; chain < CHAINS; chain++) {
            sum[0][part] = plus(sum[0][part], sum[chain][part]);
        }
        store(result->at + part * LANES, scaled(splat(0x1p-16F / PACKED_UNITS), sum[0][part]));
    }
}

INLINE void store_site(const CoarseJob *job, size_t index, const Chunk *result) {
    for (int spin = 0; spin < 2; spin++) {
        if (!job->out.block[spin])
            continue;
        real *restrict out = modes_at(job->out, spin, index);
        const real *restrict in = job->in.block[spin] ? modes_at(job->in, spin, index) : NULL;
        for (int part = 0; part < 2 * CHUNK; part += CHUNK)
            for (int mode = 0; mode < MODES; mode++)
                out[part + mode] = result->at[part + spin * MODES + mode] +
                                   (in ? job->shift * in[part + mode] : 0);
    }
}

static void apply(const CoarseJob *job, int first_row, int end_row) {
    const Coarse *coarse = job->coarse;
    for (int y = first_row; y < end_row; y++) {
        for (int x = 0; x < coarse->sites[X]; x++) {
            Chunk result;
            multiply_site(job, x, y, &result);
            store_site(job, coarse_index(coarse, x, y), &result);
        }
        // Clears the row's padding, which may hold NaN after a failed solve.
        if (coarse->sites[X] % 2)
            store_site(&(CoarseJob){.out = job->out}, coarse_index(coarse, coarse->sites[X], y),
                       &(Chunk){{0}});
    }
}

typedef struct {
    int begin, end;
} Range;

// The aggregates that have entries in the chunk that starts at entry `start`. `previous` holds
// those of the chunk before.
INLINE Range aggregates_in_chunk(const Band *band, int start, Range previous) {
    Range range = previous;
    while (range.begin < band->aggregate_count && band->ends[range.begin] <= start)
        range.begin++;
    while (range.end < band->aggregate_count && band->begins[range.end] < start + CHUNK)
        range.end++;
    return range;
}

// The entries of that chunk, counted from its start, that belong to one aggregate.
INLINE Range entries_in_chunk(const Band *band, int start, int aggregate) {
    return (Range){MAXIMUM(band->begins[aggregate] - start, 0),
                   MINIMUM(band->ends[aggregate] - start, CHUNK)};
}

static void restrict_band(const Band *band) {
    Range aggregates = {0, 0};
    for (int start = 0; start < (int)band->line_length; start += CHUNK) {
        Chunk products[MODES];
        for (int mode = band->first_mode; mode < band->end_mode; mode++)
            for (size_t lane = 0; lane < CHUNK; lane += LANES) {
                const size_t at = 2 * (size_t)start + lane;
                Complexes sum = zeros();
                for (int line = 0; line < band->line_count; line++)
                    sum =
                        plus(sum, conj_times(load(band->modes[mode] + band->mode_lines[line] + at),
                                             load(band->lines[line] + at)));
                store(products[mode].at + lane, sum);
            }
        aggregates = aggregates_in_chunk(band, start, aggregates);
        for (int a = aggregates.begin; a < aggregates.end; a++) {
            const Range entries = entries_in_chunk(band, start, a);
            real *out = band->coarse_row + chunk_offset((size_t)a * MODES);
            for (int mode = band->first_mode; mode < band->end_mode; mode++) {
                real re = out[mode];
                real im = out[mode + CHUNK];
                for (int i = entries.begin; i < entries.end; i++) {
                    re += products[mode].at[i];
                    im += products[mode].at[i + CHUNK];
                }
                out[mode] = re;
                out[mode + CHUNK] = im;
            }
        }
    }
}

static void prolong_band(const Band *band, bool keep) {
    Range aggregates = {0, 0};
    for (int start = 0; start < (int)band->line_length; start += CHUNK) {
        aggregates = aggregates_in_chunk(band, start, aggregates);
        for (int lane = 0; lane < CHUNK; lane += LANES) {
            Complexes weights[MODES] = {0};
            for (int a = aggregates.begin; a < aggregates.end; a++) {
                const Range entries = entries_in_chunk(band, start, a);
                const real *in = band->coarse_row + chunk_offset((size_t)a * MODES);
                const Mask inside = (lane_numbers() >= entries.begin - lane) &
                                    (lane_numbers() < entries.end - lane);
                UNROLLED for (int mode = 0; mode < MODES; mode++) {
                    weights[mode] = choose_complex(inside, load_one(in + mode), weights[mode]);
                }
            }
            const size_t at = 2 * (size_t)start + (size_t)lane;
            for (int line = 0; line < band->line_count; line++) {
                Complexes sum = keep ? load(band->lines[line] + at) : zeros();
                for (int mode = band->first_mode; mode < band->end_mode; mode++)
                    sum = add_product(sum, load(band->modes[mode] + band->mode_lines[line] + at),
                                      weights[mode]);
                store(band->lines[line] + at, sum);
            }
        }
    }
}

const CoarseKernels KERNEL_NAME(coarse_kernels) = {apply, restrict_band, prolong_band};

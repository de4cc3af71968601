// Lanes run along a row of P, over the modes. A row fills 32 bytes, so no wider vectors are used.
#if SIMD_BYTES > 32
#undef SIMD_BYTES
#define SIMD_BYTES 32
#endif

#include "dirac/aggregate_kernels.h"

#include "dirac/packed.h"

#include <math.h>

enum { PARTS = COARSE_MODES / LANES };

#define EACH_PART UNROLLED for (size_t part = 0; part < PARTS; part++)

// One number for each mode.
typedef struct {
    Complexes part[PARTS];
} Row;

INLINE Row load_row(const real *at) {
    Row row;
    EACH_PART {
        row.part[part] = load(at + part * LANES);
    }
    return row;
}

INLINE void store_row(real *at, real factor, Row row) {
    EACH_PART {
        store(at + part * LANES, scaled(splat(factor), row.part[part]));
    }
}

// It is UNPACKED_UNITS times too large.
INLINE Row unpack_row(const PackedEntry *at) {
    Row row;
    EACH_PART {
        row.part[part] = unpack(at + part * LANES);
    }
    return row;
}

INLINE Row add_multiple(Row sum, Row row, Complexes weight) { // sum + weight row
    EACH_PART {
        sum.part[part] = add_product(sum.part[part], row.part[part], weight);
    }
    return sum;
}

INLINE Row add_conj_multiple(Row sum, Row row, Complexes weight) { // sum + weight conj(row)
    EACH_PART {
        sum.part[part] = add_conj_product(sum.part[part], row.part[part], weight);
    }
    return sum;
}

INLINE Complexes entry_of(const Row *row, int mode) { // in every lane
    const Complexes *part = &row->part[mode / LANES];
    return (Complexes){splat(part->re[mode % LANES]), splat(part->im[mode % LANES])};
}

// Adds the sum of the lanes to the entry whose real part is `at`.
INLINE void add_lanes_to(real *at, Complexes z) {
#if LANES == 8
    Reals v = SHUFFLE(z.re, z.im, 0, 1, 8, 9, 4, 5, 12, 13) +
              SHUFFLE(z.re, z.im, 2, 3, 10, 11, 6, 7, 14, 15);
    v += SHUFFLE(v, v, 4, 5, 6, 7, 0, 1, 2, 3);
    v += SHUFFLE(v, v, 1, 0, 3, 2, 5, 4, 7, 6);
#else
    Reals v = SHUFFLE(z.re, z.im, 0, 1, 4, 5) + SHUFFLE(z.re, z.im, 2, 3, 6, 7);
    v += SHUFFLE(v, v, 1, 0, 3, 2);
#endif
    at[0] += v[0];
    at[CHUNK] += v[2];
}

INLINE void restrict_rows(const AggregateRows *rows, const int components, Vector fine,
                          Vector coarse) {
    const PackedEntry *p = rows->p;
    Row sum[2] = {0};
    for (int site = 0; site < rows->sites; site++)
        UNROLLED for (int spin = 0; spin < 2; spin++) {
            const real *in = (const real *)fine.block[spin] + rows->positions[site];
            for (int k = 0; k < components; k++, p += COARSE_MODES)
                sum[spin] = add_conj_multiple(sum[spin], unpack_row(p), load_one(in + k));
        }
    for (int spin = 0; spin < 2; spin++)
        store_row(modes_at(coarse, spin, rows->coarse_index), 1 / UNPACKED_UNITS, sum[spin]);
}

INLINE void prolong_rows(const AggregateRows *rows, const int components, Vector fine,
                         Vector coarse) {
    const PackedEntry *p = rows->p;
    Row in[2];
    for (int spin = 0; spin < 2; spin++)
        in[spin] = add_multiple((Row){0}, load_row(modes_at(coarse, spin, rows->coarse_index)),
                                (Complexes){splat(1 / UNPACKED_UNITS), splat(0)});
    for (int site = 0; site < rows->sites; site++)
        UNROLLED for (int spin = 0; spin < 2; spin++) {
            real *out = (real *)fine.block[spin] + rows->positions[site];
            for (int k = 0; k < components; k++, p += COARSE_MODES) {
                Complexes sum = times(unpack(p), in[spin].part[0]);
                for (size_t part = 1; part < PARTS; part++)
                    sum = add_product(sum, unpack(p + part * LANES), in[spin].part[part]);
                add_lanes_to(out + k, sum);
            }
        }
}

static void restrict_to(const AggregateRows *rows, const Vector *fine, const Vector *coarse) {
    if (rows->components == 1)
        restrict_rows(rows, 1, *fine, *coarse);
    else
        restrict_rows(rows, COARSE_MODES, *fine, *coarse);
}

static void prolong_add(const AggregateRows *rows, const Vector *fine, const Vector *coarse) {
    if (rows->components == 1)
        prolong_rows(rows, 1, *fine, *coarse);
    else
        prolong_rows(rows, COARSE_MODES, *fine, *coarse);
}

// Modified Gram-Schmidt on the columns of a matrix, which becomes Q in its factorisation Q R. A
// column that vanishes is left as zero. `count` is even.
static void gram_schmidt(Row *rows, int count, Row r[COARSE_MODES]) {
    Reals scales[PARTS] = {0};
    for (int j = 0; j < COARSE_MODES; j++) {
        Row halves[2] = {0};
        for (int i = 0; i < count; i += 2)
            UNROLLED for (int half = 0; half < 2; half++) {
                const Complexes entry = entry_of(&rows[i + half], j);
                halves[half] =
                    add_multiple(halves[half], rows[i + half], (Complexes){entry.re, -entry.im});
            }
        const Row dots = add_multiple(halves[0], halves[1], (Complexes){splat(1), splat(0)});
        const real square = entry_of(&dots, j).re[0];
        const real scale = square > FLT_MIN ? 1 / sqrtf(square) : 0;
        Row weights;
        EACH_PART {
            const Mask modes = lane_numbers() + (int)part * LANES;
            const Complexes components = scaled(splat(scale), dots.part[part]);
            r[j].part[part] = choose_complex(modes >= j, components, zeros());
            weights.part[part] =
                choose_complex(modes > j, scaled(splat(-scale), components), zeros());
            scales[part] = choose(modes == j, splat(scale), scales[part]);
        }
        for (int i = 0; j < COARSE_MODES - 1 && i < count; i++)
            rows[i] = add_multiple(rows[i], weights, entry_of(&rows[i], j));
    }
    for (int i = 0; i < count; i++)
        EACH_PART {
            rows[i].part[part] = scaled(scales[part], rows[i].part[part]);
        }
}

static void orthonormalize(const AggregateRows *rows, int spin, const Vector *modes,
                           const Vector *images) {
    const int n = rows->components;
    Row q[MOST_AGGREGATE_ROWS];
    Row r[COARSE_MODES];
    for (int mode = 0; mode < COARSE_MODES; mode++)
        for (int site = 0; site < rows->sites; site++)
            for (int k = 0; k < n; k++) {
                const real *in = (const real *)modes[mode].block[spin] + rows->positions[site] + k;
                real *out = (real *)&q[site * n + k].part[mode / LANES] + mode % LANES;
                out[0] = in[0];
                out[LANES] = in[CHUNK];
            }
    gram_schmidt(q, rows->sites * n, r);
    for (int mode = 0; images && mode < COARSE_MODES; mode++)
        for (int j = 0; j < COARSE_MODES; j++) {
            real *image = modes_at(images[mode], spin, rows->coarse_index) + j;
            image[0] = entry_of(&r[j], mode).re[0];
            image[CHUNK] = entry_of(&r[j], mode).im[0];
        }
    // On a smooth field the modes are nearly dependent, and one pass leaves Q far from orthonormal.
    gram_schmidt(q, rows->sites * n, r);
    for (int site = 0; site < rows->sites; site++)
        for (int k = 0; k < n; k++)
            EACH_PART {
                pack(rows->p + (size_t)((2 * site + spin) * n + k) * COARSE_MODES + part * LANES,
                     q[site * n + k].part[part]);
            }
}

// Below, a site has n components of each spin. Its rows of A P are ap[row][spin of the column].

// ap += matrix p, where the matrix has the columns of a CoarseMatrices or of a SiteCouplings.
INLINE void add_coupling(Row ap[][2], const int n, const real *matrix, const PackedEntry *p) {
    for (int spin = 0; spin < 2; spin++)
        for (int column = spin * n; column < (spin + 1) * n; column++) {
            const Row p_row = unpack_row(p + (size_t)column * COARSE_MODES);
            const real *re = matrix + (size_t)column * 4 * (size_t)n;
            UNROLLED for (int row = 0; row < 2 * n; row++) {
                ap[row][spin] = add_multiple(ap[row][spin], p_row,
                                             (Complexes){splat(re[row]), splat(re[2 * n + row])});
            }
        }
}

// sum += p^H ap
INLINE void add_projection(real sum[CHUNK][2 * CHUNK], const int n, const PackedEntry *p,
                           Row ap[][2]) {
    for (int spin = 0; spin < 2; spin++) {
        Row p_rows[COARSE_MODES];
        for (int k = 0; k < n; k++)
            p_rows[k] = unpack_row(p + (size_t)(spin * n + k) * COARSE_MODES);
        UNROLLED for (int column = 0; column < CHUNK; column++) {
            real *at = &sum[column][(size_t)spin * COARSE_MODES];
            Row total = load_row(at);
            for (int k = 0; k < n; k++)
                total = add_conj_multiple(
                    total, p_rows[k],
                    entry_of(&ap[spin * n + k][column / COARSE_MODES], column % COARSE_MODES));
            store_row(at, 1, total);
        }
    }
}

INLINE void project_rows(CoarseMatrices *sum, const FineSite *site, const int n) {
    Row inside[CHUNK][2];
    Row crossing[CHUNK][2];
    _Alignas(CACHE_LINE) real unpacked[2 * MATRIX_ENTRIES];
    for (int row = 0; row < 2 * n; row++)
        inside[row][0] = inside[row][1] = (Row){0};
    for (int c = 0; c < COUPLINGS; c++) {
        for (size_t i = 0; n > 1 && i < MATRIX_ENTRIES; i += LANES)
            store(unpacked + chunk_offset(i),
                  scaled(splat(1 / UNPACKED_UNITS),
                         unpack(site->matrices + (size_t)c * MATRIX_ENTRIES + i)));
        const real *matrix = n > 1 ? unpacked : (const real *)&site->couplings.column[c];
        if (c == OWN_SITE || !site->crosses[c]) {
            add_coupling(inside, n, matrix, site->p[c]);
            continue;
        }
        for (int row = 0; row < 2 * n; row++)
            crossing[row][0] = crossing[row][1] = (Row){0};
        add_coupling(crossing, n, matrix, site->p[c]);
        add_projection(sum->at[c], n, site->p[OWN_SITE], crossing);
    }
    add_projection(sum->at[OWN_SITE], n, site->p[OWN_SITE], inside);
}

static void project_site(CoarseMatrices *sum, const FineSite *site) {
    if (site->matrices)
        project_rows(sum, site, COARSE_MODES);
    else
        project_rows(sum, site, 1);
}

// The sums have the factor of two unpacked rows.
static void pack_matrices(PackedEntry *packed, const CoarseMatrices *matrices) {
    const Reals factor = splat(1 / UNPACKED_UNITS / UNPACKED_UNITS);
    for (size_t i = 0; i < (size_t)COUPLINGS * MATRIX_ENTRIES; i += LANES)
        pack(packed + i, scaled(factor, load((const real *)matrices + chunk_offset(i))));
}

const AggregateKernels KERNEL_NAME(aggregate_kernels) = {restrict_to, prolong_add, orthonormalize,
                                                         project_site, pack_matrices};

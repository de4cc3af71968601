#include "lattice/spinor.h"

#include "base/threads.h"
#include "lattice/sub_blocks.h"

#include <math.h>
#include <string.h>

enum { THREAD_GRAIN = 2048 }; // entries below which another thread does not pay

static int block_of(const Lattice *lattice, Vector spinor, int component, Parity parity) {
    return spinor_components(lattice, spinor) == 1 ? (int)parity : component;
}

SpinorPlace spinor_place(const Lattice *lattice, Vector spinor, int component, int x, int y) {
    const Parity parity = site_parity(lattice, x, y);
    return (SpinorPlace){block_of(lattice, spinor, component, parity),
                         half_row_start(lattice, spinor, y, parity) + (size_t)x / 2};
}

Complex spinor_get(const Lattice *lattice, Vector spinor, int component, int x, int y) {
    const SpinorPlace place = spinor_place(lattice, spinor, component, x, y);
    return vector_get(spinor, place.block, place.index);
}

void spinor_set(const Lattice *lattice, Vector spinor, int component, int x, int y, Complex value) {
    const SpinorPlace place = spinor_place(lattice, spinor, component, x, y);
    vector_set(spinor, place.block, place.index, value);
}

// The entries of one component on every other site of a local row, from x = 0 or 1 on.
static double *half_row_from(const Lattice *lattice, Vector spinor, int component, int x, int y) {
    const Parity parity = site_parity(lattice, x, y);
    return (double *)spinor.block[block_of(lattice, spinor, component, parity)] +
           2 * half_row_start(lattice, spinor, y, parity);
}

void spinor_export(const Lattice *lattice, Complex *plain, Vector spinor) {
    const size_t width = (size_t)lattice->local[X];
    for (int c = 0; c < spinor_components(lattice, spinor); c++)
        for (int y = 0; y < lattice->local[Y]; y++, plain += width)
            for (int first = 0; first < 2; first++) {
                const double *row = half_row_from(lattice, spinor, c, first, y);
                for (size_t x = (size_t)first; x < width; x += 2)
                    plain[x] = CMPLX(row[chunk_offset(x / 2)], row[chunk_offset(x / 2) + CHUNK]);
            }
}

void spinor_import(const Lattice *lattice, Vector spinor, const Complex *plain) {
    const size_t width = (size_t)lattice->local[X];
    if (2 * lattice->half_row > width)
        vector_zero(spinor); // the padding may hold NaN after a failed solve
    for (int c = 0; c < spinor_components(lattice, spinor); c++)
        for (int y = 0; y < lattice->local[Y]; y++, plain += width)
            for (int first = 0; first < 2; first++) {
                double *row = half_row_from(lattice, spinor, c, first, y);
                for (size_t x = (size_t)first; x < width; x += 2) {
                    row[chunk_offset(x / 2)] = creal(plain[x]);
                    row[chunk_offset(x / 2) + CHUNK] = cimag(plain[x]);
                }
            }
}

typedef struct {
    const Lattice *lattice;
    Vector out, in;
    Parity parity;
} ParityCopy;

static void copy_rows(const void *context, size_t begin, size_t end, double *sums) {
    (void)sums;
    const ParityCopy *c = context;
    const size_t entry = 2 * real_size(c->in.precision);
    for (int spin = 0; spin < 2; spin++)
        for (int y = (int)begin; y < (int)end; y++)
            memcpy((char *)c->out.block[spin] +
                       entry * half_row_start(c->lattice, c->out, y, c->parity),
                   (char *)c->in.block[spin] +
                       entry * half_row_start(c->lattice, c->in, y, c->parity),
                   entry * c->lattice->half_row);
}

void spinor_copy_parity(const Lattice *lattice, Vector out, Vector in, Parity parity) {
    if (out.space == &lattice->half_spinors_in_sub_blocks)
        for (int spin = 0; spin < 2; spin++)
            sub_blocks_gather(lattice->sub_blocks, out.block[spin], in.block[spin], parity);
    else
        threads_run(copy_rows, &(ParityCopy){lattice, out, in, parity}, (size_t)lattice->local[Y],
                    THREAD_GRAIN / lattice->half_row, 0, NULL);
}

void spinor_join_parities(const Lattice *lattice, Vector spinor, Vector even, Vector odd) {
    if (even.space != &lattice->half_spinors_in_sub_blocks) {
        spinor_copy_parity(lattice, spinor, even, EVEN);
        spinor_copy_parity(lattice, spinor, odd, ODD);
        return;
    }
    vector_zero(spinor); // the padding may hold NaN after a failed solve
    for (int spin = 0; spin < 2; spin++) {
        sub_blocks_scatter(lattice->sub_blocks, spinor.block[spin], even.block[spin], EVEN);
        sub_blocks_scatter(lattice->sub_blocks, spinor.block[spin], odd.block[spin], ODD);
    }
}

static bool matches(int wanted, int value) {
    return wanted == EVERY || wanted == value;
}

// Sets one component to 1 on a whole local row of a double-precision spinor.
static void set_row_to_ones(const Lattice *lattice, Vector spinor, int component, int y) {
    for (int first = 0; first < 2; first++) {
        double *half_row = half_row_from(lattice, spinor, component, first, y);
        for (size_t i = 0; i < (size_t)lattice->local[X] / 2; i++)
            half_row[chunk_offset(i)] = 1;
    }
}

void spinor_set_ones(const Lattice *lattice, Vector spinor, int x, int y, int component) {
    const int i = x - lattice->origin[X];
    vector_zero(spinor);
    for (int c = 0; c < spinor_components(lattice, spinor); c++)
        for (int j = 0; j < lattice->local[Y]; j++) {
            if (!matches(component, c) || !matches(y, lattice->origin[Y] + j))
                continue;
            if (x == EVERY)
                set_row_to_ones(lattice, spinor, c, j);
            else if (i >= 0 && i < lattice->local[X])
                spinor_set(lattice, spinor, c, i, j, 1);
        }
}

static void set_from_stream(const Lattice *lattice, Vector spinor, RandomStream stream,
                            bool signs_only) {
    const int step =
        spinor.space == &lattice->half_spinors || spinor.space == &lattice->even_sites ? 2 : 1;
    vector_zero(spinor);
    for (int c = 0; c < spinor_components(lattice, spinor); c++)
        for (int y = 0; y < lattice->local[Y]; y++)
            for (int x = (int)site_parity(lattice, 0, y) % step; x < lattice->local[X]; x += step) {
                const UniformPair u = random_uniforms(stream, global_index(lattice, c, x, y));
                const double re = 2 * u.first - 1;
                const double im = 2 * u.second - 1;
                spinor_set(lattice, spinor, c, x, y,
                           signs_only ? CMPLX(copysign(M_SQRT1_2, re), copysign(M_SQRT1_2, im))
                                      : CMPLX(re, im));
            }
}

void spinor_set_random(const Lattice *lattice, Vector spinor, RandomStream stream) {
    set_from_stream(lattice, spinor, stream, false);
}

void spinor_set_noise(const Lattice *lattice, Vector spinor, RandomStream stream) {
    set_from_stream(lattice, spinor, stream, true);
}

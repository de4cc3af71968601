// The formulas are those of hopping.h and hopping_sites.h. Complex numbers are interleaved here, as
// the caller holds them, and a SIMD vector has at most two, since that many divide any row.
#include "dirac/array_kernels.h"

#include "gauge/elementary.h"

#include <string.h>

static bool set_links(Complex *links, const double *angles, size_t count) {
    Mask are_angles = ~(Mask){0};
    for (size_t first = 0; first < count; first += LANES) {
        Reals theta;
        memcpy(&theta, angles + first, sizeof theta);
        are_angles &= absolute(theta) <= MAX_ANGLE;
        const Complexes z = phase(theta);
        UNROLLED for (int lane = 0; lane < LANES; lane++) {
            links[first + (size_t)lane] = CMPLX(z.re[lane], z.im[lane]);
        }
    }
    return sum_lanes(choose(are_angles, splat(0), splat(1))) == 0;
}

// A complex number on each of SITES neighbouring sites. FOR_SITES lists something for each site.
#if LANES == 2
#define FOR_SITES(item) item(0)
enum { SITES = 1 };
#else
#define FOR_SITES(item) item(0), item(1)
enum { SITES = 2 };
#endif
typedef double Values __attribute__((vector_size(16 * SITES)));

INLINE Values values_at(const Complex *first) {
    Values z;
    memcpy(&z, first, sizeof z);
    return z;
}

// Those one step away in x, where the row wraps round.
INLINE Values values_beside(const Complex *row, int x, int step, int width) {
    if (x + step >= 0 && x + step + SITES <= width)
        return values_at(row + x + step);
#define WRAPPED(i) row[x + step + (i) < 0 ? width - 1 : x + step + (i) < width ? x + step + (i) : 0]
#define PARTS(i) creal(WRAPPED(i)), cimag(WRAPPED(i))
    return (Values){FOR_SITES(PARTS)};
}

INLINE Values times_i(Values z) {
#define EXCHANGED(i) z[2 * (i) + 1], z[2 * (i)]
#define SIGNS(i) -1, 1
    return (Values){FOR_SITES(EXCHANGED)} * (Values){FOR_SITES(SIGNS)};
}

// u z, or u^* z if the sign is -1.
INLINE Values link_times(Values u, double sign, Values z) {
#define REAL(i) u[2 * (i)], u[2 * (i)]
#define IMAGINARY(i) u[2 * (i) + 1], u[2 * (i) + 1]
    return (Values){FOR_SITES(REAL)} * z + sign * ((Values){FOR_SITES(IMAGINARY)} * times_i(z));
}

// Where a row of the lattice, and those before and after it, start in an array [y][x].
typedef struct {
    int width;
    size_t here, below, above;
} Row;

INLINE Values neighbours(const Complex *field, Row row, int x, int mu, int step) {
    return mu == X ? values_beside(field + row.here, x, step, row.width)
                   : values_at(field + (step > 0 ? row.above : row.below) + x);
}

// Carries z from the neighbours in one direction over their links.
INLINE Values hop(const ArrayDirac *d, Row row, int x, int mu, int step, Values z) {
    const Complex *u = d->links + (size_t)mu * array_dirac_volume(d);
    return link_times(step > 0 ? values_at(u + row.here + x) : neighbours(u, row, x, mu, -1), step,
                      z);
}

INLINE Values wilson_hop(const ArrayDirac *d, const Complex *in, Row row, int x, int mu, int step) {
    const Values down = neighbours(in + array_dirac_volume(d), row, x, mu, step);
    return hop(d, row, x, mu, step,
               neighbours(in, row, x, mu, step) - (double)step * (mu == X ? down : times_i(down)));
}

INLINE void apply_wilson(const ArrayDirac *d, Complex *out, const Complex *in, Row row, int x) {
    const Values forward[2] = {wilson_hop(d, in, row, x, X, 1), wilson_hop(d, in, row, x, Y, 1)};
    const Values back[2] = {wilson_hop(d, in, row, x, X, -1), wilson_hop(d, in, row, x, Y, -1)};
    const Values hops[2] = {forward[X] + back[X] + (forward[Y] + back[Y]),
                            back[X] - forward[X] + times_i(forward[Y] - back[Y])};
#define CLOVER(i) d->clover[row.here + x + (i)], d->clover[row.here + x + (i)]
    const Values clover = d->clover ? (Values){FOR_SITES(CLOVER)} : (Values){0};
    UNROLLED for (int spin = 0; spin < 2; spin++) {
        const size_t place = (size_t)spin * array_dirac_volume(d) + row.here + (size_t)x;
        const Values psi = values_at(in + place);
        const Values term = clover * psi + d->twist * times_i(psi);
        const Values sum = (d->mass + 2) * psi + (spin == 0 ? term : -term) - 0.5 * hops[spin];
        memcpy(out + place, &sum, sizeof sum);
    }
}

INLINE void apply_staggered(const ArrayDirac *d, Complex *out, const Complex *in, Row row, int x) {
    Values hops[2];
    UNROLLED for (int mu = X; mu <= Y; mu++) {
        hops[mu] = hop(d, row, x, mu, 1, neighbours(in, row, x, mu, 1)) -
                   hop(d, row, x, mu, -1, neighbours(in, row, x, mu, -1));
    }
#define ETA(i) 1 - 2 * ((x + (i)) % 2), 1 - 2 * ((x + (i)) % 2)
    const Values sum = d->mass * values_at(in + row.here + x) +
                       0.5 * (hops[X] + (Values){FOR_SITES(ETA)} * hops[Y]);
    memcpy(out + row.here + x, &sum, sizeof sum);
}

static void apply(ArrayDirac d, Complex *out, const Complex *in) {
    const size_t width = (size_t)d.size[X];
    const size_t volume = array_dirac_volume(&d);
    for (size_t here = 0; here < volume; here += width) {
        const Row row = {d.size[X], here, (here > 0 ? here : volume) - width,
                         here + width < volume ? here + width : 0};
        for (int x = 0; x < row.width; x += SITES)
            if (d.is_staggered)
                apply_staggered(&d, out, in, row, x);
            else
                apply_wilson(&d, out, in, row, x);
    }
}

const ArrayKernels KERNEL_NAME(array_kernels) = {set_links, apply};

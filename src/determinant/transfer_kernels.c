// A section is an array [group][spin][x], where a group is LANES solutions.
#include "determinant/transfer_kernels.h"

#include "base/simd.h"

#include <string.h>

enum { UP, DOWN };

INLINE int group_count(const Slices *s) {
    return (2 * s->width + LANES - 1) / LANES;
}

// x runs from -1 to nx.
INLINE Complexes *row_of(const Slices *s, double *section, int group, int spin) {
    return (Complexes *)section + (ptrdiff_t)(2 * group + spin) * (s->width + 2) + 1;
}

INLINE Complexes in_all_lanes(Complex z) {
    return (Complexes){splat(creal(z)), splat(cimag(z))};
}

INLINE Complexes add_scaled(Complexes sum, double factor, Complexes z) {
    return plus(sum, scaled(splat(factor), z));
}

// sum + i factor z
INLINE Complexes add_turned(Complexes sum, double factor, Complexes z) {
    return plus_i(sum, scaled(splat(factor), z));
}

// One slice as a march in one direction sees it. The two equations of the header are then
//
//   A own = in - (c - direction P) other,     out = (c + direction P) own + A other,
//
// where `own` is u on the way forward, and d on the way back.
typedef struct {
    int direction;
    double twist;
    const double *clover;
    Complex wrap;
    Complex closure; // wrap / (1 - wrap rho^nx), which sums a recurrence over all its turns
} Slice;

INLINE void set_border(Complexes *row, int width, Complex wrap) {
    row[-1] = conj_times(in_all_lanes(wrap), row[width - 1]);
    row[width] = times(in_all_lanes(wrap), row[0]);
}

INLINE Complexes term_at(Slice slice, int x, double sign) {
    return in_all_lanes(sign * CMPLX(slice.clover ? slice.clover[x] : 0, slice.twist));
}

// Each of the two recurrences starts from zero. What it then lacks decays like the powers of rho.
INLINE void solve_slice(Slices s, Slice slice, bool has_term, const Complexes *in,
                        const Complexes *other, Complexes *own) {
    const double rho = s.powers[1];
    Complexes sum = zeros();
    for (int x = 0; x < s.width; x++) {
        Complexes r = add_turned(in[x], -0.5 * slice.direction, minus(other[x + 1], other[x - 1]));
        if (has_term)
            r = add_product(r, term_at(slice, x, -1), other[x]);
        own[x] = sum = add_scaled(r, rho, sum);
    }
    Complexes lacking = conj_times(in_all_lanes(slice.closure), sum);
    sum = zeros();
    for (int x = s.width - 1; x >= 0; x--)
        own[x] = sum = add_scaled(add_scaled(own[x], s.powers[x + 1], lacking), rho, sum);
    lacking = times(in_all_lanes(slice.closure), sum);
    for (int x = 0; x < s.width; x++)
        own[x] = scaled(splat(2 * rho), add_scaled(own[x], s.powers[s.width - x], lacking));
}

INLINE void pass_slice(Slices s, Slice slice, bool has_term, double *to, double *from) {
    const int spin = slice.direction > 0 ? UP : DOWN;
    for (int group = 0; group < group_count(&s); group++) {
        Complexes *other = row_of(&s, from, group, !spin);
        Complexes *own = row_of(&s, to, group, spin);
        Complexes *out = row_of(&s, to, group, !spin);
        set_border(other, s.width, slice.wrap);
        solve_slice(s, slice, has_term, row_of(&s, from, group, spin), other, own);
        set_border(own, s.width, slice.wrap);
        for (int x = 0; x < s.width; x++) {
            Complexes sum = scaled(splat(s.diagonal), other[x]);
            sum = add_scaled(sum, -0.5, plus(other[x + 1], other[x - 1]));
            sum = add_turned(sum, -0.5 * slice.direction, minus(own[x + 1], own[x - 1]));
            out[x] = has_term ? add_product(sum, term_at(slice, x, 1), own[x]) : sum;
        }
    }
}

static void cross_links(Slices s, int t, int direction, double *to, double *from) {
    for (int x = 0; x < s.width; x++) {
        const Complex link = s.links[t * s.width + x];
        const Complexes factor = in_all_lanes(direction > 0 ? conj(link) : link);
        for (int group = 0; group < group_count(&s); group++)
            for (int spin = UP; spin <= DOWN; spin++)
                row_of(&s, to, group, spin)[x] = times(factor, row_of(&s, from, group, spin)[x]);
    }
}

static void take_step(const Slices *s, int step, int direction, double twist, double *to,
                      double *from) {
    const int t = step / 2;
    if (step % 2) {
        cross_links(*s, t, direction, to, from);
        return;
    }
    const Complex wrap = s->wraps[t];
    const double decay = s->powers[s->width];
    const Slice slice = {direction, twist, s->clover ? s->clover + (ptrdiff_t)t * s->width : NULL,
                         wrap, (wrap - decay) * (1 / squared_modulus(1 - decay * wrap))};
    if (slice.clover || twist != 0)
        pass_slice(*s, slice, true, to, from);
    else
        pass_slice(*s, slice, false, to, from);
}

static int direction_of(const March *m) {
    return m->last > m->first ? 1 : -1;
}

static double *section_at(const Slices *s, const March *m, int section) {
    return m->sections + (size_t)abs(section - m->first) * section_size(s->width);
}

static Complex *block_row(const Slices *s, const March *m, int spin, int x) {
    return m->block + (ptrdiff_t)(spin * s->width + x) * m->stride;
}

// The sites that hold a solution's entries, of which it has one lane.
INLINE Complexes *sites_of(const Slices *s, double *section, int solution, int spin) {
    return row_of(s, section, solution / LANES, spin);
}

static void march(const Slices *s, const March *m) {
    const int direction = direction_of(m);
    const int count = 2 * s->width;
    memset(m->sections, 0, section_size(s->width) * sizeof(double));
    for (int j = 0; j < count; j++)
        sites_of(s, m->sections, j, j / s->width)[j % s->width].re[j % LANES] = 1;
    for (int p = m->first; p != m->last; p += direction)
        take_step(s, MINIMUM(p, p + direction), direction, s->twist,
                  section_at(s, m, p + direction), section_at(s, m, p));
    for (int spin = UP; spin <= DOWN; spin++)
        for (int j = 0; j < count; j++) {
            const Complexes *psi = sites_of(s, section_at(s, m, m->last), j, spin);
            for (int x = 0; x < s->width; x++)
                block_row(s, m, spin, x)[j] +=
                    (double)direction * CMPLX(psi[x].re[j % LANES], psi[x].im[j % LANES]);
        }
}

// sum + Re(a^* b)
INLINE Reals add_real_product(Reals sum, Complexes a, Complexes b) {
    return sum + a.re * b.re + a.im * b.im;
}

// Turning a link by an angle changes <chi, psi> at its site by that phase.
static void add_link_slopes(Slices s, double *chi, double *psi, double *slopes) {
    for (int x = 0; x < s.width; x++) {
        Complexes sums[2] = {zeros(), zeros()};
        for (int group = 0; group < group_count(&s); group++)
            for (int spin = UP; spin <= DOWN; spin++)
                sums[spin] = add_conj_product(sums[spin], row_of(&s, chi, group, spin)[x],
                                              row_of(&s, psi, group, !spin)[x]);
        slopes[x] += sum_lanes(sums[UP].im - sums[DOWN].im);
    }
}

// A change dD within a slice changes <chi, psi> by chi^H Sigma_3 dD psi, and Sigma_3 exchanges u
// and d. The sections are given by the spin that they hold: u lies after the slice and d before it.
static void add_slice_slopes(Slices s, int t, double *const chi[2], double *const psi[2],
                             SliceSlopes *slopes) {
    const int last = s.width - 1;
    Reals by_mass[2] = {splat(0), splat(0)};
    Reals by_wrap = splat(0);
    for (int group = 0; group < group_count(&s); group++) {
        const Complexes *u = row_of(&s, psi[UP], group, UP);
        const Complexes *d = row_of(&s, psi[DOWN], group, DOWN);
        const Complexes *chi_u = row_of(&s, chi[UP], group, UP);
        const Complexes *chi_d = row_of(&s, chi[DOWN], group, DOWN);
        for (int x = 0; x <= last; x++) {
            by_mass[UP] += add_real_product(splat(0), chi_d[x], u[x]);
            by_mass[DOWN] += add_real_product(splat(0), chi_u[x], d[x]);
        }
        for (int x = 0; slopes->clover && x <= last; x++)
            slopes->clover[t * s.width + x] += sum_lanes(
                add_real_product(add_real_product(splat(0), chi_u[x], u[x]), chi_d[x], d[x]));
        by_wrap = add_real_product(by_wrap, plus_i(chi_u[last], chi_d[last]),
                                   minus_i(u[last + 1], d[last + 1]));
        by_wrap = add_real_product(by_wrap, minus_i(chi_u[0], chi_d[0]), plus_i(u[-1], d[-1]));
    }
    slopes->mass += sum_lanes(by_mass[UP] + by_mass[DOWN]);
    slopes->wraps[t] += sum_lanes(by_wrap) / 2;
}

// Sets chi so that <chi, psi> is the sum of the block's entries times those of psi.
static void start_from_block(const Slices *s, const March *m, double *chi) {
    memset(chi, 0, section_size(s->width) * sizeof(double));
    for (int spin = UP; spin <= DOWN; spin++)
        for (int j = 0; j < 2 * s->width; j++) {
            Complexes *sites = sites_of(s, chi, j, spin);
            for (int x = 0; x < s->width; x++) {
                const Complex z = (spin == UP ? 1.0 : -1.0) * conj(block_row(s, m, !spin, x)[j]);
                sites[x].re[j % LANES] = creal(z);
                sites[x].im[j % LANES] = cimag(z);
            }
        }
}

// A backward march has a minus sign in M, and another in its derivatives, so neither appears here.
static void march_back(const Slices *s, const March *m, SliceSlopes *slopes, double *work) {
    const int direction = -direction_of(m);
    double *const chi[2] = {work, work + section_size(s->width)}; // at even and at odd sections
    start_from_block(s, m, chi[m->last % 2]);
    for (int p = m->last; p != m->first; p += direction) {
        const int step = MINIMUM(p, p + direction);
        const int t = step / 2;
        take_step(s, step, direction, -s->twist, chi[(p + 1) % 2], chi[p % 2]);
        double *const psi[2] = {section_at(s, m, step + 1), section_at(s, m, step)};
        if (step % 2)
            add_link_slopes(*s, chi[1], psi[1], slopes->links + (ptrdiff_t)t * s->width);
        else
            add_slice_slopes(*s, t, (double *const[]){chi[1], chi[0]}, psi, slopes);
    }
}

const TransferKernels KERNEL_NAME(transfer_kernels) = {march, march_back};

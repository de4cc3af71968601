#include "dirac/array_dirac.h"

#include "dirac/array_kernels.h"
#include "dirac/hopping_derivative.h"

static const ArrayKernels *kernels_of(const ArrayDirac *d) {
    static const ArrayKernels *const table[ISA_COUNT] = KERNEL_TABLE(array_kernels_double);
    return table[d->isa];
}

bool array_dirac_load(ArrayDirac *d, const double *angles) {
    const size_t count = 2 * array_dirac_volume(d);
    const bool are_angles = kernels_of(d)->set_links(d->links, angles, count);
    for (size_t i = count - (size_t)d->size[X]; d->boundary == ANTIPERIODIC && i < count; i++)
        d->links[i] = -d->links[i];
    return are_angles;
}

void array_dirac_apply(const ArrayDirac *d, Complex *out, const Complex *in) {
    kernels_of(d)->apply(*d, out, in);
}

// The places in [y][x] of a site, and of the next one in each direction.
typedef struct {
    size_t here, ahead[2];
} Site;

static inline Site site_at(const int size[2], int x, int y) {
    const size_t width = (size_t)size[X];
    const size_t here = (size_t)y * width + (size_t)x;
    return (Site){here,
                  {x + 1 < size[X] ? here + 1 : here + 1 - width,
                   y + 1 < size[Y] ? here + width : (size_t)x}};
}

// Re(a^* b)
static inline double real_product(Complex a, Complex b) {
    return creal(a) * creal(b) + cimag(a) * cimag(b);
}

// D = M - H / 2, and wilson_slope has Sigma_3 H, so the left spinor is multiplied by Sigma_3.
static void add_wilson_slopes_at(const ArrayDirac *d, DiracSlopes *slopes, const Complex *left,
                                 const Complex *right, Site n) {
    const size_t volume = array_dirac_volume(d);
    const Complex here[] = {left[n.here], -left[volume + n.here], right[n.here],
                            right[volume + n.here]};
    for (int mu = X; mu <= Y; mu++) {
        const size_t link = (size_t)mu * volume + n.here;
        const size_t m = n.ahead[mu];
        const Complex there[] = {left[m], -left[volume + m], right[m], right[volume + m]};
        slopes->angles[link] -= wilson_slope(here, there, mu, d->links[link]) / 2;
    }
    const double up = real_product(left[n.here], right[n.here]);
    const double down = real_product(left[volume + n.here], right[volume + n.here]);
    slopes->mass += up + down;
    if (slopes->clover)
        slopes->clover[n.here] += up - down;
}

static void add_staggered_slopes_at(const ArrayDirac *d, DiracSlopes *slopes, const Complex *left,
                                    const Complex *right, Site n, int x) {
    for (int mu = X; mu <= Y; mu++) {
        const size_t link = (size_t)mu * array_dirac_volume(d) + n.here;
        const size_t m = n.ahead[mu];
        slopes->angles[link] -= (mu == Y && x % 2 ? -0.5 : 0.5) *
                                (imaginary_part(left[n.here], d->links[link], right[m]) +
                                 imaginary_part(left[m], conj(d->links[link]), right[n.here]));
    }
    slopes->mass += real_product(left[n.here], right[n.here]);
}

void array_dirac_add_slopes(const ArrayDirac *d, DiracSlopes *slopes, const Complex *left,
                            const Complex *right) {
    for (int y = 0; y < d->size[Y]; y++)
        for (int x = 0; x < d->size[X]; x++)
            if (d->is_staggered)
                add_staggered_slopes_at(d, slopes, left, right, site_at(d->size, x, y), x);
            else
                add_wilson_slopes_at(d, slopes, left, right, site_at(d->size, x, y));
}

void array_apply_sigma_3(const int size[2], int components, Complex *out, const Complex *in) {
    for (int component = 0; component < components; component++)
        for (int y = 0; y < size[Y]; y++)
            for (int x = 0; x < size[X]; x++, in++)
                *out++ = (components == 2 ? component : (x + y) % 2) ? -*in : *in;
}

#include "determinant/transfer.h"

#include "determinant/transfer_kernels.h"

#include <math.h>
#include <string.h>

// A march may grow by this factor, which the rounding errors then have too.
#define MOST_GROWTH 2e4
// The same for that growth over the smallest pivot of M, which is small if D is nearly singular.
#define MOST_LOSS 1e6
// No slice has a smaller bound on its growth than this, at any mass.
#define LEAST_GROWTH (1 + M_SQRT2)

struct TransferMatrices {
    const TransferKernels *kernels;
    const FrontKernels *front_kernels;
    int height;        // ny
    int most_segments; // with more, the dissection is faster
    int segments;      // for the present operator
    Slices slices;
    SliceSlopes slopes;
    Complex *transformation; // [t][x], to the gauge of the slices
    double *sections, *work;
    Front m;
    FrontFactors factors;
    Complex *front_work;
    bool *row_work;
};

// C's own complex product would check each result for infinities.
static inline Complex finite_product(Complex a, Complex b) {
    return CMPLX(creal(a) * creal(b) - cimag(a) * cimag(b),
                 creal(a) * cimag(b) + cimag(a) * creal(b));
}

// Each segment has two marches. The result is huge if a single slice grows too much.
static double segments_for(int height, double growth) {
    return ceil(height / (2 * floor(log(MOST_GROWTH) / log(growth))));
}

// The costs of the gradient, in complex products at the speed of the dissection's.
static bool is_faster(const int size[2], int segments) {
    const double volume = (double)size[X] * size[Y];
    return 2 * pow(2.0 * size[X] * segments, 3) + 40 * volume * size[X] <=
           500 * volume * MINIMUM(size[X], size[Y]);
}

static Front front_for(int width, int segments, Complex *entries) {
    const int order = 2 * width * segments;
    return (Front){entries, order, order, order, order | PANEL, .first_rows = order};
}

static void allocate_room(TransferMatrices *self, const ArrayDirac *d, Error *error) {
    const int width = d->size[X];
    const size_t height = (size_t)self->height;
    const size_t volume = array_dirac_volume(d);
    self->slices =
        (Slices){width, .powers = owned_array(self, (size_t)width + 1, sizeof(double), error),
                 .links = owned_array(self, volume, sizeof(Complex), error),
                 .wraps = owned_array(self, height, sizeof(Complex), error)};
    self->slopes.links = owned_array(self, volume, sizeof(double), error);
    self->slopes.wraps = owned_array(self, height, sizeof(double), error);
    self->transformation = owned_array(self, volume, sizeof(Complex), error);
    const size_t section = section_size(width) * sizeof(double);
    self->sections = owned_field(self, 2 * (height + (size_t)self->most_segments) * section, error);
    self->work = owned_field(self, 2 * section, error);
    const Front m = front_for(width, self->most_segments, NULL);
    const size_t bytes = (size_t)(m.rows + 1) * (size_t)m.stride * sizeof(Complex);
    self->m.entries = owned_field(self, bytes, error);
    self->factors = (FrontFactors){owned_field(self, 0, error), owned_field(self, bytes, error),
                                   owned_array(self, front_order_size(&m), sizeof(int), error)};
    self->front_work = owned_field(self, bytes, error);
    self->row_work = owned_array(self, (size_t)m.rows, sizeof(bool), error);
}

TransferMatrices *transfer_create(const ArrayDirac *d, Error *error) {
    static const TransferKernels *const kernels[] = KERNEL_TABLE(transfer_kernels_double);
    static const FrontKernels *const front_kernels[] = KERNEL_TABLE(front_kernels_double);
    TransferMatrices *self = owner_create(COMM_ALONE, sizeof *self, error);
    if (!self)
        return NULL;
    *self = (TransferMatrices){kernels[d->isa], front_kernels[d->isa], .height = d->size[Y]};
    while (2 * self->most_segments < self->height && is_faster(d->size, self->most_segments + 1))
        self->most_segments++;
    if (self->most_segments >= segments_for(self->height, LEAST_GROWTH))
        allocate_room(self, d, error);
    return owner_finish(self, error);
}

// The norm of a slice's transfer matrix, which is reached where A is largest or smallest. The part
// of the term c is an estimate.
static double slice_growth(const ArrayDirac *d) {
    double clover = 0;
    for (size_t i = 0; d->clover && i < array_dirac_volume(d); i++)
        clover = MAXIMUM(clover, fabs(d->clover[i]));
    const double term = clover * clover + d->twist * d->twist;
    return fmax(d->mass + 3 + term / (d->mass + 2), (1 + term) / (d->mass + 1));
}

// The gauge transformation multiplies psi(x, t) by the product of the links from 0 to x.
static void set_slices(TransferMatrices *self, const ArrayDirac *d) {
    Slices *s = &self->slices;
    const size_t width = (size_t)s->width;
    const size_t volume = array_dirac_volume(d);
    s->diagonal = d->mass + 2;
    s->twist = d->twist;
    s->clover = d->clover;
    const double rho = 1 / (s->diagonal + sqrt((d->mass + 1) * (d->mass + 3)));
    s->powers[0] = 1;
    for (size_t x = 1; x <= width; x++)
        s->powers[x] = rho * s->powers[x - 1];
    Complex *g = self->transformation;
    for (size_t t = 0; t < (size_t)self->height; t++) {
        Complex product = 1;
        for (size_t i = t * width; i < (t + 1) * width; i++) {
            g[i] = product;
            product = finite_product(product, d->links[i]);
        }
        s->wraps[t] = product;
    }
    for (size_t i = 0; i < volume; i++) {
        const size_t above = i + width < volume ? i + width : i + width - volume;
        s->links[i] = finite_product(finite_product(g[i], d->links[volume + i]), conj(g[above]));
    }
}

// The marches 2 k and 2 k + 1 go backward and forward from the middle of the segment k. The
// unknowns there are the columns k of M, and the conditions at the segment's start are the rows k.
static March march_at(const TransferMatrices *self, int place) {
    const int width = self->slices.width;
    const int low = self->height * place / (2 * self->segments) * 2;
    const int high = self->height * (place + 1) / (2 * self->segments) * 2;
    const int row = (place + 1) / 2 % self->segments;
    return (March){place % 2 ? low : high, place % 2 ? high : low,
                   self->sections + (size_t)(low + place) * section_size(width),
                   front_row(&self->m, 2 * width * row) + (ptrdiff_t)2 * width * (place / 2),
                   self->m.stride};
}

static void clear(const Front *m) {
    memset(m->entries, 0, (size_t)m->rows * (size_t)m->stride * sizeof(Complex));
}

static double largest_square(const Front *m, bool on_diagonal) {
    double largest = 0;
    for (int i = 0; i < m->rows; i++)
        for (int j = on_diagonal ? i : 0; j < (on_diagonal ? i + 1 : m->columns); j++)
            largest = MAXIMUM(largest, squared_modulus(front_row(m, i)[j]));
    return largest;
}

// det A = |1 - wrap rho^nx|^2 / (2 rho)^nx, and this is its numerator.
static double wrap_factor(const Slices *s, int t) {
    return squared_modulus(1 - s->powers[s->width] * s->wraps[t]);
}

// M lacks the transfer matrices of the backward marches, whose determinants turn their links in
// the header's product from U to U^*. The diagonal of the front has the reciprocals of the pivots.
static LogDet log_det_from_pivots(const TransferMatrices *self, bool is_odd) {
    const Slices *s = &self->slices;
    double log_modulus = -log(2 * s->powers[1]) * s->width * self->height;
    Complex phase = is_odd ? -1 : 1;
    for (int j = 0; j < self->m.rows; j += PANEL) {
        Complex product = 1;
        for (int i = j; i < j + PANEL; i++)
            product = finite_product(product, front_row(&self->m, i)[i]);
        const double modulus = sqrt(squared_modulus(product));
        log_modulus -= log(modulus);
        phase = finite_product(phase, conj(product) / modulus);
    }
    double wrap_factors = 1;
    for (int place = 0; place < 2 * self->segments; place++) {
        const March m = march_at(self, place);
        Complex links = 1;
        for (int t = MINIMUM(m.first, m.last) / 2; t < MAXIMUM(m.first, m.last) / 2; t++) {
            wrap_factors *= wrap_factor(s, t);
            for (int x = 0; x < s->width; x++)
                links = finite_product(links, s->links[t * s->width + x]);
        }
        phase = finite_product(phase, place % 2 ? links : conj(links));
    }
    // Without a twist the determinant is real.
    return (LogDet){log_modulus + log(wrap_factors),
                    carg(CMPLX(creal(phase), s->twist != 0 ? cimag(phase) : 0))};
}

// Adds the derivatives of each log det A, and undoes the gauge transformation.
static void add_slopes(const TransferMatrices *self, DiracSlopes *slopes) {
    const Slices *s = &self->slices;
    const int width = s->width;
    const double decay = s->powers[width];
    const double mean_trace = width / sqrt((s->diagonal - 1) * (s->diagonal + 1));
    slopes->mass += self->slopes.mass;
    for (int t = 0; t < self->height; t++) {
        const double *leaving = self->slopes.links + (ptrdiff_t)t * width;
        const double *arriving = leaving + (ptrdiff_t)(t > 0 ? -1 : self->height - 1) * width;
        slopes->mass += mean_trace * (1 - decay * decay) / wrap_factor(s, t);
        double sum = self->slopes.wraps[t] + 2 * decay * cimag(s->wraps[t]) / wrap_factor(s, t);
        for (int x = width - 1; x >= 0; x--) {
            slopes->angles[t * width + x] += sum;
            slopes->angles[(self->height + t) * width + x] += leaving[x];
            sum += leaving[x] - arriving[x];
        }
    }
}

static void differentiate(TransferMatrices *self, DiracSlopes *slopes) {
    clear(&self->m);
    self->front_kernels->differentiate(&self->m, self->factors, self->front_work);
    SliceSlopes *own = &self->slopes;
    *own = (SliceSlopes){own->links, own->wraps, slopes->clover, .mass = 0};
    memset(own->links, 0, (size_t)self->height * (size_t)self->slices.width * sizeof(double));
    memset(own->wraps, 0, (size_t)self->height * sizeof(double));
    for (int place = 0; place < 2 * self->segments; place++) {
        const March march = march_at(self, place);
        self->kernels->march_back(&self->slices, &march, own, self->work);
    }
    add_slopes(self, slopes);
}

bool transfer_log_det(TransferMatrices *self, const ArrayDirac *d, LogDet *result,
                      DiracSlopes *slopes) {
    if (d->is_staggered || d->mass <= -1 || !self->sections)
        return false;
    const double segments = segments_for(self->height, slice_growth(d));
    if (segments > self->most_segments)
        return false;
    self->segments = (int)segments;
    self->m = front_for(self->slices.width, self->segments, self->m.entries);
    set_slices(self, d);
    clear(&self->m);
    for (int place = 0; place < 2 * self->segments; place++) {
        const March march = march_at(self, place);
        self->kernels->march(&self->slices, &march);
    }
    const double growth = largest_square(&self->m, false);
    const bool is_odd = self->front_kernels->eliminate(&self->m, self->factors, self->row_work);
    const LogDet found = log_det_from_pivots(self, is_odd);
    if (!isfinite(found.log_modulus) || sqrt(growth * largest_square(&self->m, true)) > MOST_LOSS)
        return false;
    *result = found;
    if (slopes)
        differentiate(self, slopes);
    return true;
}

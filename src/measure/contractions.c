#include "measure/contractions.h"

#include <cblas.h>

// Re a conj(b)
static inline double overlap(Complex a, Complex b) {
    return creal(a) * creal(b) + cimag(a) * cimag(b);
}

static inline int shifted(int j, int k, int nx) {
    return j + k < nx ? j + k : j + k - nx;
}

// An operator with the momentum k joins the waves j and j + k with this weight.
static inline double operator_weight(const SlicePropagator *g, int y, int place, int j, int k) {
    const double *smearing = slice_smearing(g, y, place);
    return smearing[j] * smearing[shifted(j, k, g->lattice->size[X])];
}

typedef struct {
    double of[MESON_CHANNELS][MESON_OPERATORS];
} SourceSums;

// The sum over the source's waves, for the wave j of the slice y.
static SourceSums sum_over_source(const SlicePropagator *g, int source, int y, int j, int k) {
    const int nx = g->lattice->size[X];
    const Complex *there[2][2];
    const Complex *back[2][2];
    for (int i = 0; i < 4; i++) {
        there[i / 2][i % 2] = slice_row(g, y, i / 2, shifted(j, k, nx), i % 2);
        back[i / 2][i % 2] = slice_row(g, y, i / 2, j, i % 2);
    }
    SourceSums sums = {0};
    for (int i = 0; i < nx; i++) {
        const int n = shifted(i, k, nx);
        const Complex a[2][2] = {{there[0][0][n], there[0][1][n]},
                                 {there[1][0][n], there[1][1][n]}};
        const Complex b[2][2] = {{back[0][0][i], back[0][1][i]}, {back[1][0][i], back[1][1][i]}};
        const double kept = overlap(a[0][0], b[0][0]) + overlap(a[1][1], b[1][1]);
        const double flipped = overlap(a[0][1], b[0][1]) + overlap(a[1][0], b[1][0]);
        const double vector = overlap(a[1][1], b[0][0]) + overlap(a[0][0], b[1][1]) -
                              overlap(a[1][0], b[0][1]) - overlap(a[0][1], b[1][0]);
        for (int place = 0; place < MESON_OPERATORS; place++) {
            const double weight = operator_weight(g, source, place, i, k);
            sums.of[PSEUDOSCALAR][place] += weight * (flipped + kept);
            sums.of[VECTOR][place] += weight * vector;
            sums.of[SCALAR][place] += weight * (flipped - kept);
        }
    }
    return sums;
}

MesonMatrices contract_mesons(const SlicePropagator *g, int source, int y, int k) {
    MesonMatrices matrices = {0};
    for (int j = 0; j < g->lattice->size[X]; j++) {
        const SourceSums sums = sum_over_source(g, source, y, j, k);
        for (int a = 0, pair = 0; a < MESON_OPERATORS; a++)
            for (int b = 0; b <= a; b++, pair++)
                for (int c = 0; c < MESON_CHANNELS; c++)
                    matrices.of[c][pair] += (operator_weight(g, y, a, j, k) * sums.of[c][b] +
                                             operator_weight(g, y, b, j, k) * sums.of[c][a]) /
                                            2;
    }
    return matrices;
}

double contract_axial(const SlicePropagator *g, int y) {
    const int nx = g->lattice->size[X];
    Complex up_down;
    cblas_zdotc_sub(2 * nx * nx, slice_row(g, y, 0, 0, 0), 1, slice_row(g, y, 1, 0, 0), 1,
                    &up_down);
    return -2 * cimag(up_down);
}

double contract_two_pions(const SlicePropagator *g, int y) {
    const int n = 2 * g->lattice->size[X];
    const Complex *m = g->product;
    cblas_zherk(CblasColMajor, CblasUpper, CblasNoTrans, n, n, 1, slice_row(g, y, 0, 0, 0), n, 0,
                g->product, n);
    double sum = 0;
    for (ptrdiff_t j = 0; j < n; j++)
        for (ptrdiff_t i = 0; i < j; i++)
            sum += creal(m[i * n + i]) * creal(m[j * n + j]) - squared_modulus(m[j * n + i]);
    return 2 * sum;
}

Complex contract_loop(const SlicePropagator *g, int source, int channel, int place, int k) {
    const int nx = g->lattice->size[X];
    Complex loop = 0;
    for (int j = 0; j < nx; j++) {
        const int n = shifted(j, k, nx);
        const Complex s[2][2] = {
            {slice_row(g, source, 0, n, 0)[j], slice_row(g, source, 0, n, 1)[j]},
            {slice_row(g, source, 1, n, 0)[j], slice_row(g, source, 1, n, 1)[j]}};
        loop += operator_weight(g, source, place, j, k) * channel_trace(channel, s);
    }
    return loop;
}

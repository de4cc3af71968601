#include "measure/contractions.h"

#include <cblas.h>

// The two parts of a complex number. Those of the product of a and b add up to Re a conj(b).
typedef double Parts __attribute__((vector_size(sizeof(Complex)), may_alias));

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
    const Parts *there[2][2];
    const Parts *back[2][2];
    for (int i = 0; i < 4; i++) {
        there[i / 2][i % 2] = (const Parts *)slice_row(g, y, i / 2, shifted(j, k, nx), i % 2);
        back[i / 2][i % 2] = (const Parts *)slice_row(g, y, i / 2, j, i % 2);
    }
    Parts parts[MESON_CHANNELS][MESON_OPERATORS] = {0};
    for (int i = 0; i < nx; i++) {
        const int n = shifted(i, k, nx);
        const Parts a[2][2] = {{there[0][0][n], there[0][1][n]}, {there[1][0][n], there[1][1][n]}};
        const Parts b[2][2] = {{back[0][0][i], back[0][1][i]}, {back[1][0][i], back[1][1][i]}};
        const Parts kept = a[0][0] * b[0][0] + a[1][1] * b[1][1];
        const Parts flipped = a[0][1] * b[0][1] + a[1][0] * b[1][0];
        const Parts vector =
            a[1][1] * b[0][0] + a[0][0] * b[1][1] - a[1][0] * b[0][1] - a[0][1] * b[1][0];
        for (int place = 0; place < MESON_OPERATORS; place++) {
            const double weight = place == 0 ? 1 : operator_weight(g, source, place, i, k);
            parts[PSEUDOSCALAR][place] += weight * (flipped + kept);
            parts[VECTOR][place] += weight * vector;
            parts[SCALAR][place] += weight * (flipped - kept);
        }
    }
    SourceSums sums;
    for (int c = 0; c < MESON_CHANNELS; c++)
        for (int place = 0; place < MESON_OPERATORS; place++)
            sums.of[c][place] = parts[c][place][0] + parts[c][place][1];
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

double contract_axial_back(const SlicePropagator *g, int y) {
    const int nx = g->lattice->size[X];
    double sum = 0;
    for (int row = 0; row < 2 * nx; row++) {
        const Complex *up = slice_row(g, y, row / nx, row % nx, 0);
        Complex up_down;
        cblas_zdotc_sub(nx, up, 1, up + nx, 1, &up_down);
        sum -= 2 * cimag(up_down);
    }
    return sum;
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

#include "determinant/overlap_modes.h"

#include <cblas.h>
#include <math.h>

size_t overlap_modes_room(int volume, bool with_inverse) {
    // In units of V^2: K takes 4, M 2 and M_1^H M_1 1. Z and Y take 3 more, and the hops up to 9.
    const size_t squares = with_inverse ? 19 : 7;
    return squares * (size_t)volume * ((size_t)volume + 1) + eigensystem_room(2 * volume) +
           eigensystem_room(volume);
}

static const int *size_of(const OverlapModes *modes) {
    return modes->kernel->wilson->lattice->size;
}

static int volume_of(const OverlapModes *modes) {
    return size_of(modes)[X] * size_of(modes)[Y];
}

static Matrix leading_rows(const OverlapModes *modes, Matrix a) {
    return matrix_rows(a, modes->leading_spin * volume_of(modes), volume_of(modes));
}

// The place among K's eigenvalues of the first one with the rarer sign, or with the other.
static int first_eigenvalue(const OverlapModes *modes, bool is_rarer) {
    const bool is_positive = is_rarer == (modes->index >= 0);
    return is_positive ? volume_of(modes) + modes->index : 0;
}

static Matrix dense_kernel(OverlapModes *modes) {
    const int volume = volume_of(modes);
    const Matrix k = matrix_new(&modes->arena, 2 * volume, 2 * volume);
    for (int site = 0; site < volume; site++)
        for (int coupling = 0; coupling < COUPLINGS; coupling++) {
            const int other = coupled_site(size_of(modes), site, coupling);
            for (int row = 0; row < 2; row++)
                for (int column = 0; column < 2; column++)
                    AT(k, row * volume + site, column * volume + other) =
                        overlap_kernel_entry(modes->kernel, site, coupling, row, column);
        }
    return k;
}

static bool find_pairs(OverlapModes *modes) {
    Arena *arena = &modes->arena;
    const int count = modes->m.columns;
    const Matrix m_1 = leading_rows(modes, modes->m);
    const Matrix gram = matrix_new(arena, count, count);
    cblas_zherk(CblasColMajor, CblasLower, CblasConjTrans, count, m_1.rows, 1, m_1.data, m_1.stride,
                0, gram.data, gram.stride);
    Eigensystem pairs;
    if (!eigensystem_find(arena, gram, modes->with_inverse, &pairs))
        return false;
    // A value within rounding of 0 is a pair of zero modes, which make D singular at m0 = 0.
    for (int i = 0; i < count; i++)
        pairs.values[i] = pairs.values[i] < 8 * DBL_EPSILON ? 0 : fmin(pairs.values[i], 1);
    modes->x = pairs.values;
    if (modes->with_inverse) {
        modes->z = eigensystem_vectors(arena, &pairs, 0, count);
        modes->y = matrix_product(arena, PLAIN, modes->m, modes->z);
    }
    return true;
}

bool overlap_modes_find(OverlapModes *modes) {
    const int volume = volume_of(modes);
    modes->arena.used = 0;
    if (!eigensystem_find(&modes->arena, dense_kernel(modes), true, &modes->of_kernel))
        return false;
    modes->index = -volume;
    for (int i = 0; i < 2 * volume; i++) {
        if (!(fabs(modes->of_kernel.values[i]) > LEAST_KERNEL_EIGENVALUE))
            return false;
        modes->index += modes->of_kernel.values[i] < 0;
    }
    modes->leading_spin = modes->index < 0;
    modes->m = eigensystem_vectors(&modes->arena, &modes->of_kernel, first_eigenvalue(modes, true),
                                   volume - abs(modes->index));
    return find_pairs(modes);
}

static double pair_product(double mass, double x) {
    return mass * mass * (1 - x) + 4 * x;
}

LogDet overlap_modes_log_det(const OverlapModes *modes, double mass) {
    const int zero_modes = abs(modes->index);
    LogDet result = {zero_modes ? zero_modes * log(2 * fabs(mass)) : 0,
                     mass < 0 && zero_modes % 2 ? M_PI : 0};
    for (int i = 0; i < modes->m.columns; i++)
        result.log_modulus += log(pair_product(mass, modes->x[i]));
    return result;
}

// Sigma_3 D is diagonal but for the term in Y Y^H, so Woodbury's identity inverts it. With
// c = 2 - m0, and sums over the columns y of Y:
//
//   D^-1 = [ 1 / m0 - sum 2 c y_1 y_1^H / (m0 d)    -sum c y_1 y_2^H / d               ]
//          [ sum c y_2 y_1^H / d                     1 / 2 + sum c m0 y_2 y_2^H / (2 d) ]
//
// Without zero modes, sum y_1 y_1^H / x = 1. That removes the cancellation in the first block.
typedef struct {
    double first, mixed, second; // the factors of y_1 y_1^H, y_2 y_1^H and y_2 y_2^H
} ModeWeights;

static bool would_cancel(const OverlapModes *modes, double mass) {
    return modes->index == 0 && mass * mass < modes->x[0];
}

static double identity_weight(const OverlapModes *modes, double mass, int spin) {
    return spin != modes->leading_spin ? 0.5 : would_cancel(modes, mass) ? 0 : 1 / mass;
}

static ModeWeights weights_of(const OverlapModes *modes, double mass, int i) {
    const double c = 2 - mass;
    const double d = pair_product(mass, modes->x[i]);
    return (ModeWeights){(would_cancel(modes, mass) ? mass / modes->x[i] + c : -2 * c / mass) / d,
                         c / d, c / d * mass / 2};
}

// BLAS sees the columns as rows, and can transpose Y only together with a conjugation. So this
// works on b^H and x^H.
void overlap_modes_solve(const OverlapModes *modes, double mass, Columns columns) {
    const int volume = volume_of(modes);
    const int width = columns.width;
    const size_t entries = 2 * (size_t)volume * (size_t)width;
    Arena arena = modes->arena;
    Matrix b[2];
    Matrix y[2];
    Matrix products[2];
    for (size_t i = 0; i < entries; i++)
        columns.entries[i] = conj(columns.entries[i]);
    for (int k = 0; k < 2; k++) {
        const int spin = modes->leading_spin ^ k;
        b[k] = (Matrix){columns.entries + (ptrdiff_t)spin * width, width, volume, 2 * width};
        y[k] = matrix_rows(modes->y, spin * volume, volume);
        products[k] = matrix_product(&arena, PLAIN, b[k], y[k]);
    }
    for (int i = 0; i < modes->y.columns; i++) {
        const ModeWeights w = weights_of(modes, mass, i);
        for (int j = 0; j < width; j++) {
            const Complex p[2] = {AT(products[0], j, i), AT(products[1], j, i)};
            AT(products[0], j, i) = w.first * p[0] - w.mixed * p[1];
            AT(products[1], j, i) = w.mixed * p[0] + w.second * p[1];
        }
    }
    for (int k = 0; k < 2; k++)
        cblas_zgemm(CblasColMajor, CblasNoTrans, CblasConjTrans, width, volume, y[k].columns,
                    &(Complex){1}, products[k].data, width, y[k].data, y[k].stride,
                    &(Complex){identity_weight(modes, mass, modes->leading_spin ^ k)}, b[k].data,
                    b[k].stride);
    for (size_t i = 0; i < entries; i++)
        columns.entries[i] = conj(columns.entries[i]);
}

void overlap_modes_diagonal(const OverlapModes *modes, double mass, SiteInverse *inverse) {
    const int volume = volume_of(modes);
    const int one = modes->leading_spin;
    const int two = 1 - one;
    for (int site = 0; site < volume; site++) {
        inverse[site] = (SiteInverse){0};
        for (int spin = 0; spin < 2; spin++)
            inverse[site].diagonal[spin][spin] = identity_weight(modes, mass, spin);
    }
    for (int i = 0; i < modes->y.columns; i++) {
        const ModeWeights w = weights_of(modes, mass, i);
        for (int site = 0; site < volume; site++) {
            const Complex y_1 = AT(modes->y, one * volume + site, i);
            const Complex y_2 = AT(modes->y, two * volume + site, i);
            const Complex product = w.mixed * y_2 * conj(y_1);
            Complex(*diagonal)[2] = inverse[site].diagonal;
            diagonal[one][one] += w.first * squared_modulus(y_1);
            diagonal[one][two] -= conj(product);
            diagonal[two][one] += product;
            diagonal[two][two] += w.second * squared_modulus(y_2);
        }
    }
}

// Let J hold the other eigenvectors of K. A change dK turns M towards them, and so
//
//   d log |det D| = Re tr M T^H dK,     T = J C,
//   C_ji = 2 (4 - m0^2) (J_1^H Y_1 diag(1 / d) Z^H)_ji / (lambda_i - lambda_j).
static Matrix find_t(const OverlapModes *modes, Arena *arena, double mass) {
    const int count = modes->m.columns;
    const double *lambda_m = modes->of_kernel.values + first_eigenvalue(modes, true);
    const double *lambda_j = modes->of_kernel.values + first_eigenvalue(modes, false);
    const Matrix others = eigensystem_vectors(
        arena, &modes->of_kernel, first_eigenvalue(modes, false), modes->m.rows - count);
    const Matrix left =
        matrix_product(arena, ADJOINT, leading_rows(modes, others), leading_rows(modes, modes->y));
    const Matrix right = matrix_new(arena, count, count);
    for (int i = 0; i < count; i++)
        for (int k = 0; k < count; k++)
            AT(right, k, i) = conj(AT(modes->z, i, k)) / pair_product(mass, modes->x[k]);
    const Matrix c = matrix_product(arena, PLAIN, left, right);
    for (int i = 0; i < count; i++)
        for (int j = 0; j < c.rows; j++)
            AT(c, j, i) *= 2 * (4 - mass * mass) / (lambda_m[i] - lambda_j[j]);
    return matrix_product(arena, PLAIN, others, c);
}

void overlap_modes_hops(const OverlapModes *modes, double mass, SiteInverse *inverse) {
    const int volume = volume_of(modes);
    Arena arena = modes->arena;
    const Matrix t = find_t(modes, &arena, mass);
    for (int site = 0; site < volume; site++)
        for (int coupling = 0; coupling < OWN_SITE; coupling++) {
            const int other = coupled_site(size_of(modes), site, coupling);
            Complex sum = 0;
            for (int row = 0; row < 2; row++)
                for (int column = 0; column < 2; column++) {
                    Complex entry;
                    cblas_zdotc_sub(t.columns, &AT(t, row * volume + site, 0), t.stride,
                                    &AT(modes->m, column * volume + other, 0), modes->m.stride,
                                    &entry);
                    sum += overlap_kernel_entry(modes->kernel, site, coupling, row, column) * entry;
                }
            inverse[site].hops[coupling] = sum;
        }
}

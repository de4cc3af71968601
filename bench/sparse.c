#include "sparse.h"

#include "base/memory.h"
#include "contest.h"

static void append_row(Sparse *matrix, int row, const SiteRows *site) {
    int next = matrix->starts[row];
    for (int k = 0; k < STENCIL_SITES; k++)
        for (int j = 0; j < 2; j++)
            if (k > 0 || j == row % 2) {
                matrix->columns[next] = 2 * (int)site->site[k] + j;
                matrix->values[next++] = site->block[k][row % 2][j];
            }
    matrix->starts[row + 1] = next;
}

Sparse sparse_assemble(const PlainDirac *dirac) {
    Error error = {0};
    const size_t rows = 2 * (size_t)dirac->nx * (size_t)dirac->ny;
    Sparse matrix = {(int)rows, allocate(rows + 1, sizeof(int), &error),
                     allocate(rows * ROW_ENTRIES, sizeof(int), &error),
                     allocate(rows * ROW_ENTRIES, sizeof(Complex), &error)};
    abandon_if_failed(&error);
    for (int n = 0; n < matrix.rows / 2; n++) {
        const SiteRows site = plain_dirac_rows(dirac, n % dirac->nx, n / dirac->nx);
        append_row(&matrix, 2 * n, &site);
        append_row(&matrix, 2 * n + 1, &site);
    }
    return matrix;
}

void sparse_apply(const Sparse *matrix, Complex *out, const Complex *in) {
    for (int row = 0; row < matrix->rows; row++) {
        double re = 0;
        double im = 0;
        for (int k = matrix->starts[row]; k < matrix->starts[row + 1]; k++) {
            const Complex a = matrix->values[k];
            const Complex x = in[matrix->columns[k]];
            re += creal(a) * creal(x) - cimag(a) * cimag(x);
            im += creal(a) * cimag(x) + cimag(a) * creal(x);
        }
        out[row] = CMPLX(re, im);
    }
}

void sparse_destroy(Sparse *matrix) {
    free(matrix->starts);
    free(matrix->columns);
    free(matrix->values);
}

#include "stack/overlap_slopes.h"

#include "determinant/overlap_kernel.h"
#include "linalg/eigensystem.h"

#include <math.h>

static Matrix dense_kernel(Arena *arena, const ArrayDirac *kernel, int order) {
    const Matrix k = matrix_new(arena, order, order);
    Complex *unit = matrix_new(arena, order, 1).data;
    for (int j = 0; j < order; j++) {
        unit[j] = 1;
        array_dirac_apply(kernel, &AT(k, 0, j), unit);
        array_apply_sigma_3(kernel->size, 2, &AT(k, 0, j), &AT(k, 0, j));
        unit[j] = 0;
    }
    return k;
}

// The sum over i turns the header's formula into that of Re(t_j^H dK v_j) over j.
static void add_pairs(Arena *arena, const ArrayDirac *kernel, const double *lambda, Matrix v,
                      DiracSlopes *slopes, const Complex *left, const Complex *right) {
    const int order = v.rows;
    const Matrix l = matrix_product(arena, ADJOINT, v, (Matrix){(Complex *)left, order, 1, order});
    const Matrix r = matrix_product(arena, ADJOINT, v, (Matrix){(Complex *)right, order, 1, order});
    const Matrix weights = matrix_new(arena, order, order);
    for (int j = 0; j < order; j++)
        for (int i = 0; i < order; i++)
            if ((lambda[i] < 0) != (lambda[j] < 0))
                AT(weights, i, j) = 2 / fabs(lambda[i] - lambda[j]) * l.data[i] * conj(r.data[j]);
    const Matrix t = matrix_product(arena, PLAIN, v, weights);
    DiracSlopes by_angles = {.angles = slopes->angles}; // The kernel's mass is fixed.
    for (int j = 0; j < order; j++) {
        array_apply_sigma_3(kernel->size, 2, &AT(t, 0, j), &AT(t, 0, j));
        array_dirac_add_slopes(kernel, &by_angles, &AT(t, 0, j), &AT(v, 0, j));
    }
}

bool sign_add_slopes(const ArrayDirac *kernel, DiracSlopes *slopes, const Complex *left,
                     const Complex *right, Error *error) {
    const int order = 2 * (int)array_dirac_volume(kernel);
    Arena arena = {.capacity = 4 * (size_t)order * ((size_t)order + 1) + eigensystem_room(order)};
    arena.data = allocate(arena.capacity, sizeof(Complex), error);
    if (!arena.data)
        return false;
    Eigensystem system;
    bool has_sign = eigensystem_find(&arena, dense_kernel(&arena, kernel, order), true, &system);
    for (int i = 0; has_sign && i < order; i++)
        has_sign = fabs(system.values[i]) > LEAST_KERNEL_EIGENVALUE;
    if (has_sign)
        add_pairs(&arena, kernel, system.values, eigensystem_vectors(&arena, &system, 0, order),
                  slopes, left, right);
    free(arena.data);
    return has_sign ||
           FAIL(error, "the overlap operator's kernel is too near to singular on this field");
}

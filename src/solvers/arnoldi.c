// The Arnoldi process, for FOM and GMRES on any operator.
#include "solvers/basis.h"

#include <math.h>

static void step(Basis *basis) {
    const int k = basis->steps;
    const Vector next = basis->vectors[k + 1];
    basis_apply(basis, next, basis->vectors[k], k);

    const size_t mark = basis->arena.used;
    const Matrix components = matrix_new(&basis->arena, 2 * (k + 2), 1);
    const double norm = vector_orthogonalize(k + 1, basis->vectors, components.data);
    const Matrix h = matrix_part(basis->h, 0, k, k + 1, 1);
    matrix_add(h, 1, PLAIN, components);
    basis->arena.used = mark;

    if (is_noise(basis->precision, norm, hypot(matrix_norm(h), norm)))
        return;
    AT(basis->h, k + 1, k) = norm;
    vector_scale(next, 1 / norm, next);
}

const Process arnoldi_process = {
    .start = basis_store_residual,
    .step = step,
    .add_krylov = basis_add,
};

// The Arnoldi process, and the processes that take a block model from its basis.
#include "solvers/gram_model.h"
#include "solvers/split_model.h"

#include <math.h>

// A v lies close to v if A is D or has a good preconditioner. So the last step's share of v is
// taken out within the product, which mostly saves Gram-Schmidt its second pass.
static void step(Basis *basis) {
    const int k = basis->steps;
    const Vector *v = basis->vectors;
    const Matrix h = matrix_part(basis->h, 0, k, k + 1, 1);
    const Vector direction = basis_direction(basis, v[k], k);
    if (k == 0 || !basis->a->apply_fused) {
        operator_apply(basis->a, v[k + 1], direction);
    } else {
        const double shift = creal(AT(basis->h, k - 1, k - 1));
        AT(h, k, 0) = shift;
        operator_apply_fused_local(basis->a, v[k + 1], direction,
                                   &(Fusion){.scale = 1, .add_weight = -shift, .add = &v[k]});
    }

    const size_t mark = basis->arena.used;
    const Matrix components = matrix_new(&basis->arena, 2 * (k + 2), 1);
    const double norm = vector_orthogonalize(k + 1, v, components.data);
    matrix_add(h, 1, PLAIN, components);
    basis->arena.used = mark;

    if (is_noise(basis->precision, norm, hypot(matrix_norm(h), norm))) {
        vector_zero(v[k + 1]);
        return;
    }
    AT(basis->h, k + 1, k) = norm;
    vector_combine(v[k + 1], 1, &(Complex){1 / norm}, &v[k + 1]);
}

#define ARNOLDI .start = basis_store_residual, .step = step, .add_krylov = basis_add

const Process arnoldi_process = {ARNOLDI};

const Process gram_process = {ARNOLDI, .work_vectors = gram_model_work_vectors,
                              .add_blocks = gram_model_add_blocks, .finish = gram_model_build};

const Process split_process = {ARNOLDI, .work_vectors = split_model_work_vectors,
                               .add_blocks = split_model_add_blocks, .finish = split_model_build};

// The fast route for a Hermitian operator: plain Lanczos, which stores V itself, and once per cycle
// the block model from inner products (gram_model.c).
#include "solvers/lanczos.h"

#include "solvers/gram_model.h"

#include <math.h>

// beta^2 comes from Pythagoras, which saves a reduction, unless it is a smaller share than this.
#define CANCELLATION 1e-2

LanczosColumn lanczos_step(Operator *a, Vector next, Vector current, const Vector *before,
                           double beta_before) {
    const Fusion fusion = {
        .scale = 1, .add_weight = -beta_before, .add = before, .with_squares = true};
    const Products w = operator_apply_fused(a, next, current, fusion);
    // Dividing by |v_k|^2 keeps errors in the norms from growing step by step.
    const double alpha = creal(w.in_out) / w.in_in;
    const double beta_squared = w.out_out - alpha * alpha * w.in_in;
    if (beta_squared > CANCELLATION * (w.out_out + beta_before * beta_before)) {
        const double beta = sqrt(beta_squared);
        vector_combine(next, 2, (Complex[]){-alpha / beta, 1 / beta}, (Vector[]){current, next});
        return (LanczosColumn){alpha, beta};
    }
    vector_add(next, -alpha, current);
    const double beta = vector_norm(next);
    if (is_noise(next.precision, beta, hypot(alpha, beta_before))) {
        vector_zero(next);
        return (LanczosColumn){alpha, 0};
    }
    vector_scale(next, 1 / beta, next);
    return (LanczosColumn){alpha, beta};
}

static void step(Basis *basis) {
    const int k = basis->steps;
    const Vector *v = basis->vectors;
    const double beta_before = k > 0 ? creal(AT(basis->h, k, k - 1)) : 0;
    const LanczosColumn t =
        lanczos_step(basis->a, v[k + 1], v[k], k > 0 ? &v[k - 1] : NULL, beta_before);
    if (k > 0)
        AT(basis->h, k - 1, k) = beta_before;
    AT(basis->h, k, k) = t.alpha;
    AT(basis->h, k + 1, k) = t.beta;
}

// Lanczos vectors lose orthogonality as Ritz values converge, and the last one loses most. The
// iterates of FOM and GMRES change with the square of the loss.
static bool stayed_orthogonal(Basis *basis) {
    const int last = basis->steps - 1;
    if (last < 2)
        return true;
    const Matrix overlaps = matrix_new(&basis->arena, last, 1);
    vector_dots(overlaps.data, last, basis->vectors, basis->vectors[last]);
    return matrix_norm(overlaps) <= (basis->precision == SINGLE ? 3e-2 : 1e-4);
}

static bool finish(Basis *basis, BlockModel *model) {
    return basis->needs == NEEDS_KRYLOV ? stayed_orthogonal(basis) : gram_model_build(basis, model);
}

const Process lanczos_process = {
    .work_vectors = gram_model_work_vectors,
    .start = basis_store_residual,
    .step = step,
    .add_krylov = basis_add,
    .add_blocks = gram_model_add_blocks,
    .finish = finish,
};

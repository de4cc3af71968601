#include "solvers/basis.h"

Vector *basis_views(const Basis *basis, int slot, const Vector *vectors, int count, int block) {
    Vector *views = basis->views + (ptrdiff_t)slot * (basis->capacity + 1);
    for (int j = 0; j < count; j++)
        views[j] = vector_block(vectors[j], block);
    return views;
}

void basis_apply(Basis *basis, Vector out, Vector v, int place) {
    if (basis->preconditioner)
        operator_apply(basis->preconditioner, basis->z[place], v);
    operator_apply(basis->a, out, basis->preconditioner ? basis->z[place] : v);
}

void basis_store_residual(Basis *basis, Vector r, double r_norm) {
    vector_scale(basis->vectors[0], 1 / r_norm, r);
}

void basis_add(Basis *basis, Update update, Matrix y) {
    vector_add_combination_into(update.out, update.x, update.scale, y.rows, y.data,
                                basis->preconditioner ? basis->z : basis->vectors);
}

void basis_add_block(Basis *basis, int block, Update update, Matrix y) {
    if (basis->preconditioner) {
        vector_add_combination_into(update.out, block == 0 ? update.x : update.out, update.scale,
                                    y.rows, y.data, basis->z + (ptrdiff_t)block * basis->capacity);
        return;
    }
    update.out = vector_block(update.out, block);
    basis_add(basis, update, y);
}

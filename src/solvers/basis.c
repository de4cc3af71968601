#include "solvers/basis.h"

Vector *basis_views(const Basis *basis, int slot, const Vector *vectors, int count, int block) {
    Vector *views = basis->views + (ptrdiff_t)slot * (basis->capacity + 1);
    for (int j = 0; j < count; j++)
        views[j] = vector_block(vectors[j], block);
    return views;
}

void basis_store_residual(Basis *basis, Vector r, double r_norm) {
    vector_scale(basis->vectors[0], 1 / r_norm, r);
}

void basis_add(Basis *basis, Update update, Matrix y) {
    vector_add_combination_into(update.out, update.x, update.scale, y.rows, y.data, basis->vectors);
}

void basis_add_block(Basis *basis, int block, Update update, Matrix y) {
    update.out = vector_block(update.out, block);
    basis_add(basis, update, y);
}

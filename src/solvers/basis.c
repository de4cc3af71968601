#include "solvers/basis.h"

Vector *basis_views(const Basis *basis, int slot, const Vector *vectors, int count, int block) {
    Vector *views = basis->views + (ptrdiff_t)slot * (basis->capacity + 1);
    for (int j = 0; j < count; j++)
        views[j] = vector_block(vectors[j], block);
    return views;
}

void stored_start(Basis *basis, Vector r, double r_norm) {
    vector_scale(basis->vectors[0], 1 / r_norm, r);
}

void stored_add_krylov(Basis *basis, Vector x, double scale, Matrix y) {
    vector_add_combination(x, scale, y.rows, y.data, basis->vectors);
}

#include "solvers/basis.h"

Vector *basis_views(const Basis *basis, int slot, const Vector *vectors, int count, int block) {
    Vector *views = basis->views + (ptrdiff_t)slot * (basis->capacity + 1);
    for (int j = 0; j < count; j++)
        views[j] = vector_block(vectors[j], block);
    return views;
}

Vector basis_direction(Basis *basis, Vector v, int place) {
    if (!basis->preconditioner)
        return v;
    operator_apply(basis->preconditioner, basis->z[place], v);
    return basis->z[place];
}

Matrix basis_outside_products(Basis *basis, const BlockModel *model) {
    Vector *e = basis->views + (basis->capacity + 1);
    int count = 0;
    for (int j = 0; j < 2; j++)
        for (int column = 0; column < model->columns[j]; column++) {
            const Vector image = e[count++] = basis->work[j * basis->capacity + column];
            for (int i = 0; i < 2; i++)
                vector_add_combination(vector_block(image, i), -1, model->rows[i],
                                       &AT(model_block(model, model->h_cross, i, j), 0, column),
                                       basis->vectors);
        }
    const Matrix products = matrix_new(&basis->arena, count, count);
    vector_local_gram(products, e, e, GRAM_UPPER_TRIANGLE);
    space_sum(basis->a->space, products.data, (size_t)count * (size_t)count);
    matrix_mirror_upper(products);
    return products;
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

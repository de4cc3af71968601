#include "solvers/split_model.h"

enum { PANEL = 4 }; // columns of A Z_x that exist at a time, unless E^H E needs them all

WorkVectors split_model_work_vectors(Needs needs, int capacity) {
    return (WorkVectors){needs == NEEDS_OUTSIDE ? 2 * capacity : PANEL, false};
}

// Makes block i of the vectors orthonormal, and returns its R.
static Matrix orthonormalize_block(Basis *basis, const Vector *vectors, int count, int i) {
    return orthonormalize(&basis->arena, count, basis_views(basis, 0, vectors, count, i));
}

// Adds this rank's share of the blocks of H_x that stand for A_1j and A_2j. With `is_half` it
// leaves out A_12, and what lies below the diagonals of A_11 and A_22.
static void add_block_column(Basis *basis, const BlockModel *model, const Vector *left, int j,
                             bool is_half) {
    for (int first = 0; first < model->columns[j]; first += PANEL) {
        const int width = MINIMUM(PANEL, model->columns[j] - first);
        const Vector *images =
            basis->work + (basis->needs == NEEDS_OUTSIDE ? j * basis->capacity + first : 0);
        for (int n = 0; n < width; n++)
            operator_apply(basis->a, is_half && j == 1 ? vector_block(images[n], 1) : images[n],
                           vector_block(basis->z[first + n], j));
        for (int i = is_half ? j : 0; i < 2; i++)
            vector_local_gram(matrix_part(model_block(model, model->h_cross, i, j), 0, first,
                                          model->rows[i], width),
                              basis_views(basis, 0, left, model->rows[i], i), images,
                              is_half && i == j ? first : GRAM_WHOLE);
    }
}

bool split_model_build(Basis *basis, BlockModel *model) {
    const int k = basis->steps;
    const bool is_square = basis->needs == NEEDS_SQUARE;
    for (int i = 0; i < 2; i++) {
        basis->r[i] = orthonormalize_block(basis, basis->z, k, i);
        model->columns[i] = basis->r[i].rows;
        if (is_square) {
            model->residual[i] = matrix_new(&basis->arena, model->columns[i], 1);
            vector_dots(model->residual[i].data, model->columns[i],
                        basis_views(basis, 0, basis->z, k, i), basis->vectors[0]);
        } else {
            model->residual[i] = orthonormalize_block(basis, basis->vectors, k + 1, i);
        }
        model->rows[i] = model->residual[i].rows;
    }
    const Matrix h = model->h_cross = matrix_new(&basis->arena, model->rows[0] + model->rows[1],
                                                 model->columns[0] + model->columns[1]);
    // QFOM's model of a Sigma_3-Hermitian operator has that symmetry too.
    const bool is_half = is_square && basis->a->sigma_3_hermitian;
    for (int j = 0; j < 2; j++)
        add_block_column(basis, model, is_square ? basis->z : basis->vectors, j, is_half);
    space_sum(basis->a->space, h.data, (size_t)h.rows * (size_t)h.columns);
    if (is_half) {
        matrix_mirror_upper(model_block(model, h, 0, 0));
        matrix_mirror_upper(model_block(model, h, 1, 1));
        matrix_add(model_block(model, h, 0, 1), -1, ADJOINT, model_block(model, h, 1, 0));
    }
    if (basis->needs == NEEDS_OUTSIDE)
        model->outside = basis_outside_products(basis, model);
    return true;
}

void split_model_add_blocks(Basis *basis, const BlockModel *model, Update update, Matrix z) {
    for (int i = 0; i < 2; i++)
        basis_add(basis, (Update){vector_block(update.out, i), update.x, update.scale},
                  block_coordinates(model, z, i));
}

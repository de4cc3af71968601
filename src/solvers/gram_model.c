#include "solvers/gram_model.h"

#include "base/memory.h"

#include <math.h>

enum { PANEL = 6 }; // columns of A_11 U_1 that exist at a time

WorkVectors gram_model_work_vectors(Needs needs, int capacity) {
    if (needs == NEEDS_OUTSIDE)
        return (WorkVectors){capacity + 1, false};
    return (WorkVectors){needs == NEEDS_KRYLOV ? 0 : PANEL, true};
}

void gram_model_local_m11(Basis *basis, Matrix m11) {
    const int count = m11.columns;
    const int panel = basis->needs == NEEDS_OUTSIDE ? count : PANEL;
    const Vector *u1 = basis_views(basis, 0, basis->vectors, count, 0);
    for (int first = 0; first < count; first += panel) {
        const int width = MINIMUM(panel, count - first);
        for (int j = 0; j < width; j++)
            operator_apply(basis->a, basis->work[j], u1[first + j]);
        vector_local_gram(matrix_part(m11, 0, first, first + width, width), u1, basis->work, first);
    }
}

// The products that need the operator.
static void local_images(Basis *basis, const InnerProducts *p) {
    const int k = basis->steps;
    const int count = k + (basis->needs >= NEEDS_EXTENDED);
    gram_model_local_m11(basis, matrix_corner(p->m[0][0], count, count));
    if (basis->needs == NEEDS_OUTSIDE)
        vector_local_gram(p->f, basis->work, basis->work, GRAM_UPPER_TRIANGLE);
    if (basis->needs >= NEEDS_EXTENDED) {
        const Vector image = vector_block(basis->work[0], 0);
        operator_apply(basis->a, image, vector_block(basis->vectors[k], 1));
        vector_local_gram(p->last_row, basis_views(basis, 0, basis->vectors, k, 0), &image,
                          GRAM_WHOLE);
    }
}

static InnerProducts take_inner_products(Basis *basis) {
    const int k = basis->steps;
    Arena *arena = &basis->arena;
    const size_t first = arena->used;
    InnerProducts p = {.largest_square = 1};
    for (int i = 0; i < 2; i++) {
        const Vector *u = basis_views(basis, 0, basis->vectors, k + 1, i);
        p.g[i] = matrix_new(arena, k + 1, k + 1);
        vector_local_gram(p.g[i], u, u, GRAM_UPPER_TRIANGLE);
    }
    const int f_size = basis->needs == NEEDS_OUTSIDE ? k : 0;
    p.m[0][0] = matrix_new(arena, k + 1, k + 1);
    p.last_row = matrix_new(arena, k, 1);
    p.f = matrix_new(arena, f_size, f_size);
    local_images(basis, &p);
    space_sum(basis->a->space, arena->data + first, arena->used - first);
    matrix_mirror_upper(p.g[0]);
    matrix_mirror_upper(p.g[1]);
    matrix_mirror_upper(p.m[0][0]);
    matrix_mirror_upper(p.f);
    return p;
}

// Each M_ij gets k + 1 rows and k columns. For NEEDS_SQUARE the last row is not meaningful.
static void derive_other_blocks(Basis *basis, InnerProducts *p, Matrix t) {
    const int k = basis->steps;
    Arena *arena = &basis->arena;
    const double sign = basis->a->hermitian ? 1 : -1;
    p->m[0][0].columns = k;
    p->m[0][1] = matrix_product(arena, PLAIN, p->g[0], t);
    matrix_add(p->m[0][1], -1, PLAIN, p->m[0][0]);
    p->m[1][0] = matrix_new(arena, k + 1, k);
    matrix_add(matrix_rows(p->m[1][0], 0, k), sign, ADJOINT, p->m[0][1]);
    matrix_add(matrix_rows(p->m[1][0], k, 1), sign, ADJOINT, p->last_row);
    p->m[1][1] = matrix_product(arena, PLAIN, p->g[1], t);
    matrix_add(p->m[1][1], -1, PLAIN, p->m[1][0]);
}

// It goes through the columns in order, so that the spaces of k and k + 1 steps stay nested.
Whitening gram_whiten(Basis *basis, Matrix g, int *dimension) {
    const int count = g.columns;
    const double noise = 8 * precision_epsilon(basis->precision);
    const Matrix r = matrix_new(&basis->arena, count, count);
    const Matrix c = matrix_new(&basis->arena, count, count);
    int d = 0;
    for (int j = 0; j < count; j++) {
        if (dimension)
            dimension[j] = d;
        const Matrix known = matrix_corner(c, j, d);
        const Matrix components = matrix_part(r, 0, j, d, 1);
        matrix_add_product(components, 1, ADJOINT, known, matrix_part(g, 0, j, j, 1));
        const double square = creal(AT(g, j, j));
        const double rest = square - pow(matrix_norm(components), 2);
        if (rest <= noise * square || square <= noise * noise)
            continue;
        const double norm = sqrt(rest);
        AT(r, d, j) = norm;
        AT(c, j, d) = 1 / norm;
        matrix_add_product(matrix_part(c, 0, d, j, 1), -1 / norm, PLAIN, known, components);
        d++;
    }
    if (dimension)
        dimension[count] = d;
    return (Whitening){matrix_rows(r, 0, d), matrix_corner(c, count, d)};
}

// Rounding errors in the inner products reach the model multiplied by |C|^2.
bool gram_is_well_conditioned(const Basis *basis, Matrix c, double largest_square) {
    const double error =
        precision_epsilon(basis->precision) * largest_square * pow(matrix_norm(c), 2);
    return error <= (basis->precision == SINGLE ? 1e-2 : 1e-7);
}

// C_i for the space of k steps.
static Matrix whitening_of(const Basis *basis, int i) {
    return matrix_corner(basis->whitening[i], basis->steps, basis->dimension[i][basis->steps]);
}

// A [U_1; U_2] lies within K_x, so what A [0; U_2] has outside of it is minus what Z has.
static Matrix outside_products(Basis *basis, const BlockModel *model, const InnerProducts *p) {
    Arena *arena = &basis->arena;
    const Matrix signed_c = matrix_new(arena, basis->steps, model->h_cross.columns);
    for (int i = 0; i < 2; i++) {
        const Matrix inside = matrix_product(arena, ADJOINT, basis->whitening[i], p->m[i][0]);
        matrix_add_product(p->f, -1, ADJOINT, inside, inside);
        matrix_add(matrix_part(signed_c, 0, i * model->columns[0], basis->steps, model->columns[i]),
                   i == 0 ? 1 : -1, PLAIN, whitening_of(basis, i));
    }
    return matrix_product(arena, ADJOINT, signed_c, matrix_product(arena, PLAIN, p->f, signed_c));
}

bool gram_model_from_products(Basis *basis, InnerProducts *p, Matrix t, BlockModel *model) {
    Arena *arena = &basis->arena;
    const int count = basis->steps + (basis->needs >= NEEDS_EXTENDED);
    derive_other_blocks(basis, p, t);
    for (int i = 0; i < 2; i++) {
        const Whitening w =
            gram_whiten(basis, matrix_corner(p->g[i], count, count), basis->dimension[i]);
        basis->r[i] = w.r;
        basis->whitening[i] = w.c;
        model->residual[i] = basis->r[i];
        model->rows[i] = basis->r[i].rows;
        model->columns[i] = basis->dimension[i][basis->steps];
    }
    model->h_cross =
        matrix_new(arena, model->rows[0] + model->rows[1], model->columns[0] + model->columns[1]);
    for (int i = 0; i < 2; i++)
        for (int j = 0; j < 2; j++)
            matrix_add_product(model_block(model, model->h_cross, i, j), 1, ADJOINT,
                               basis->whitening[i],
                               matrix_product(arena, PLAIN, matrix_rows(p->m[i][j], 0, count),
                                              whitening_of(basis, j)));
    if (basis->needs == NEEDS_OUTSIDE)
        model->outside = outside_products(basis, model, p);
    return gram_is_well_conditioned(basis, basis->whitening[0], p->largest_square) &&
           gram_is_well_conditioned(basis, basis->whitening[1], p->largest_square);
}

bool gram_model_build(Basis *basis, BlockModel *model) {
    InnerProducts p = take_inner_products(basis);
    return gram_model_from_products(basis, &p, hessenberg(basis), model);
}

Matrix gram_model_coordinates(Basis *basis, const BlockModel *model, Matrix z, int i) {
    return matrix_product(&basis->arena, PLAIN, whitening_of(basis, i),
                          block_coordinates(model, z, i));
}

void gram_model_add_blocks(Basis *basis, const BlockModel *model, Update update, Matrix z) {
    for (int i = 0; i < 2; i++)
        basis_add_block(basis, i, update, gram_model_coordinates(basis, model, z, i));
}

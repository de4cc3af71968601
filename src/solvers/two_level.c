// The paper's two-level orthogonal Arnoldi process, for any 2 x 2 block operator: section 4 and
// Algorithm 4.1. docs/paper.md lists where it departs from them.
//
// It stores V_1 and V_2, as the blocks of `vectors`, and W_j = [A_1j; A_2j] V_j. The Krylov basis
// V = [V_1 R_1; V_2 R_2] exists only through the small R_i. Where a block's space stops growing it
// gains no vector, so R_i may have fewer rows than columns.
#include "solvers/basis.h"

#include "base/memory.h"

#include <math.h>

static WorkVectors work_vectors(Needs needs, int capacity) {
    (void)needs;
    return (WorkVectors){2 * capacity, false};
}

static Vector *w_of(const Basis *basis, int j) {
    return basis->work + (ptrdiff_t)j * basis->capacity;
}

// R_i for the first `count` Krylov vectors.
static Matrix r_of(const Basis *basis, int i, int count) {
    return matrix_corner(basis->r[i], basis->dimension[i][count], count);
}

static void start(Basis *basis, Vector r, double r_norm) {
    for (int i = 0; i < 2; i++) {
        const Vector v = vector_block(basis->vectors[0], i);
        vector_scale(v, 1 / r_norm, r);
        const double rho = vector_norm(v);
        const bool grows = !is_noise(basis->precision, rho, precision_epsilon(basis->precision));
        basis->r[i] = matrix_new(&basis->arena, basis->capacity + 1, basis->capacity + 1);
        basis->dimension[i][0] = 0;
        basis->dimension[i][1] = grows;
        if (grows) {
            AT(basis->r[i], 0, 0) = rho;
            vector_scale(v, 1 / rho, v);
        }
    }
}

// w_ij = A_ij v_j
static void apply_to_new_vectors(Basis *basis, int k) {
    for (int j = 0; j < 2; j++) {
        const int newest = basis->dimension[j][k + 1] - 1;
        if (newest >= basis->dimension[j][k])
            operator_apply(basis->a, w_of(basis, j)[newest],
                           basis_direction(basis, vector_block(basis->vectors[newest], j),
                                           j * basis->capacity + newest));
    }
}

// First level, (4.2): orthogonalises block i of A v_k = W_1 R_1 e_k + W_2 R_2 e_k against V_i.
// Returns its coordinates [h_i; eta_i]; the rest is left, not yet normalised, after the end of V_i.
static Matrix orthogonalize_block(Basis *basis, int k, int i) {
    const int count[2] = {basis->dimension[0][k + 1], basis->dimension[1][k + 1]};
    const Matrix weights = matrix_new(&basis->arena, count[0] + count[1], 1);
    Vector *terms = basis->views;
    for (int j = 0, n = 0; j < 2; j++)
        for (int column = 0; column < count[j]; column++, n++) {
            terms[n] = w_of(basis, j)[column];
            AT(weights, n, 0) = AT(basis->r[j], column, k);
        }
    const int d = count[i];
    vector_combine(vector_block(basis->vectors[d], i), weights.rows, weights.data, terms);

    const Matrix h_i = matrix_new(&basis->arena, 2 * (d + 1), 1);
    const double eta_i =
        vector_orthogonalize(d, basis_views(basis, 0, basis->vectors, d + 1, i), h_i.data);
    AT(h_i, d, 0) = eta_i;
    return matrix_rows(h_i, 0, d + 1);
}

static void extend_block(Basis *basis, int k, int i, Matrix *h_i, double whole) {
    const int d = basis->dimension[i][k + 1];
    const double eta_i = creal(AT(*h_i, d, 0));
    const bool grows = !is_noise(basis->precision, eta_i, whole);
    basis->dimension[i][k + 2] = h_i->rows = d + grows;
    if (grows) {
        const Vector v = vector_block(basis->vectors[d], i);
        vector_scale(v, 1 / eta_i, v);
    }
}

// Second level: orthogonalises those coordinates against [R_1; R_2], twice, which gives the new
// column h of H, (4.4), and leaves [r~_i; eta_i] of (4.3) in h_i.
static void orthogonalize_coordinates(Basis *basis, int k, const Matrix h_i[2]) {
    for (int pass = 0; pass < 2; pass++) {
        const Matrix h = matrix_new(&basis->arena, k + 1, 1);
        for (int i = 0; i < 2; i++) {
            const Matrix r = r_of(basis, i, k + 1);
            matrix_add_product(h, 1, ADJOINT, r, matrix_rows(h_i[i], 0, r.rows));
        }
        for (int i = 0; i < 2; i++) {
            const Matrix r = r_of(basis, i, k + 1);
            matrix_add_product(matrix_rows(h_i[i], 0, r.rows), -1, PLAIN, r, h);
        }
        matrix_add(matrix_part(basis->h, 0, k, k + 1, 1), 1, PLAIN, h);
    }
}

static void step(Basis *basis) {
    const int k = basis->steps;
    const size_t mark = basis->arena.used;
    apply_to_new_vectors(basis, k);
    Matrix h_i[2];
    for (int i = 0; i < 2; i++)
        h_i[i] = orthogonalize_block(basis, k, i);
    const double whole = hypot(matrix_norm(h_i[0]), matrix_norm(h_i[1]));
    for (int i = 0; i < 2; i++)
        extend_block(basis, k, i, &h_i[i], whole);
    orthogonalize_coordinates(basis, k, h_i);
    // The first of the paper's two ways to eta; then the new columns [r_i; rho_i] of R_i.
    const double eta = hypot(matrix_norm(h_i[0]), matrix_norm(h_i[1]));
    if (!is_noise(basis->precision, eta, whole)) {
        AT(basis->h, k + 1, k) = eta;
        for (int i = 0; i < 2; i++)
            matrix_add(matrix_column(r_of(basis, i, k + 2), k + 1), 1 / eta, PLAIN, h_i[i]);
    }
    basis->arena.used = mark;
}

// The blocks Z_ij = V_i^H W_ij of H_x, formed once per cycle rather than updated in each step.
static bool finish(Basis *basis, BlockModel *model) {
    if (basis->needs == NEEDS_KRYLOV)
        return true;
    const int count = basis->steps + (basis->needs >= NEEDS_EXTENDED);
    for (int i = 0; i < 2; i++) {
        model->columns[i] = basis->dimension[i][basis->steps];
        model->residual[i] = r_of(basis, i, count);
        model->rows[i] = model->residual[i].rows;
    }
    const Matrix h = matrix_new(&basis->arena, model->rows[0] + model->rows[1],
                                model->columns[0] + model->columns[1]);
    for (int i = 0; i < 2; i++)
        for (int j = 0; j < 2; j++)
            vector_local_gram(model_block(model, h, i, j),
                              basis_views(basis, 0, basis->vectors, model->rows[i], i),
                              w_of(basis, j), GRAM_WHOLE);
    space_sum(basis->a->space, h.data, (size_t)h.rows * (size_t)h.columns);
    model->h_cross = h;
    if (basis->needs == NEEDS_OUTSIDE)
        model->outside = basis_outside_products(basis, model);
    return true;
}

static void add_krylov(Basis *basis, Update update, Matrix y) {
    for (int i = 0; i < 2; i++)
        basis_add_block(basis, i, update,
                        matrix_product(&basis->arena, PLAIN, r_of(basis, i, y.rows), y));
}

static void add_blocks(Basis *basis, const BlockModel *model, Update update, Matrix z) {
    for (int i = 0; i < 2; i++)
        basis_add_block(basis, i, update, block_coordinates(model, z, i));
}

const Process two_level_process = {work_vectors, start, step, add_krylov, add_blocks, finish};

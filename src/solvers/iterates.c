// The six methods of the paper. They differ only in the small problem that picks the correction
// from a cycle's spaces (basis.h).
#include "solvers/restarted.h"

#include <math.h>

// The relative size of the errors in a cycle's small matrices.
static double accuracy(const Basis *basis) {
    return 4 * precision_epsilon(basis->precision);
}

// V^H r = e_1, (2.2)
static Matrix krylov_residual(Basis *basis, int rows) {
    const Matrix e1 = matrix_new(&basis->arena, rows, 1);
    AT(e1, 0, 0) = 1;
    return e1;
}

// V_x^H r = [R_1 e_1; R_2 e_1], (3.6), followed by zeros.
static Matrix block_residual(Basis *basis, const BlockModel *model, int rows) {
    const Matrix b = matrix_new(&basis->arena, rows, 1);
    for (int i = 0; i < 2; i++)
        matrix_add(matrix_rows(b, i * model->rows[0], model->rows[i]), 1, PLAIN,
                   model->residual[i]);
    return b;
}

// The residual is orthogonal to K.
static bool fom(Basis *basis, const BlockModel *model, const Vector *spare, Matrix *y) {
    (void)model;
    (void)spare;
    const int k = basis->steps;
    return matrix_solve(&basis->arena, matrix_corner(basis->h, k, k), krylov_residual(basis, k),
                        accuracy(basis), y);
}

// The smallest residual from K, (2.3).
static bool gmres(Basis *basis, const BlockModel *model, const Vector *spare, Matrix *y) {
    (void)model;
    (void)spare;
    const Matrix h = hessenberg(basis);
    *y = matrix_least_squares(&basis->arena, h, krylov_residual(basis, h.rows), accuracy(basis));
    return true;
}

// The residual is orthogonal to K_x, (3.3) and (3.5).
static bool qfom(Basis *basis, const BlockModel *model, const Vector *spare, Matrix *z) {
    (void)spare;
    const Matrix h = model->h_cross;
    return matrix_solve(&basis->arena, h, block_residual(basis, model, h.rows), accuracy(basis), z);
}

// From K_x, the smallest projection of the residual on the K_x of one more step, (3.13).
static bool qqgmres(Basis *basis, const BlockModel *model, const Vector *spare, Matrix *z) {
    (void)spare;
    const Matrix h = model->h_cross;
    *z = matrix_least_squares(&basis->arena, h, block_residual(basis, model, h.rows),
                              accuracy(basis));
    return true;
}

// The smallest residual from K_x, (3.11):
//   |r - A V_x z|^2 = |V_x^H r - H_x z|^2 + z^H E^H E z.
static bool qgmres(Basis *basis, const BlockModel *model, const Vector *spare, Matrix *z) {
    (void)spare;
    const Matrix h = model->h_cross;
    const Matrix e = matrix_square_root(&basis->arena, model->outside);
    const Matrix both = matrix_new(&basis->arena, h.rows + e.rows, h.columns);
    matrix_add(matrix_rows(both, 0, h.rows), 1, PLAIN, h);
    matrix_add(matrix_rows(both, h.rows, e.rows), 1, PLAIN, e);
    *z = matrix_least_squares(&basis->arena, both, block_residual(basis, model, both.rows),
                              accuracy(basis));
    return true;
}

// The smallest residual on the line from the GMRES iterate in the direction d to the QQGMRES one.
// The step is 1 - alpha_opt of section 4. GMRES's residual lies within the model; only |A d| needs
// the operator itself.
static bool interpolated(Basis *basis, const BlockModel *model, const Vector *spare, Matrix *z) {
    Arena *arena = &basis->arena;
    Matrix y;
    Matrix d;
    gmres(basis, model, spare, &y);
    qqgmres(basis, model, spare, &d);
    *z = matrix_new(arena, d.rows, 1);
    for (int i = 0; i < 2; i++)
        matrix_add_product(block_coordinates(model, *z, i), 1, PLAIN,
                           matrix_corner(basis->r[i], model->columns[i], y.rows), y);
    matrix_add(d, -1, PLAIN, *z);

    const Matrix r_gmres = block_residual(basis, model, model->h_cross.rows);
    matrix_add_product(r_gmres, -1, PLAIN, model->h_cross, *z);
    const Matrix overlap =
        matrix_product(arena, ADJOINT, matrix_product(arena, PLAIN, model->h_cross, d), r_gmres);

    matrix_share(basis->a->space->comm, d);
    vector_zero(spare[0]);
    basis->process->add_blocks(basis, model, (Update){spare[0], spare[0], 1}, d);
    const double image_square = operator_apply_fused(basis->a, spare[1], spare[0],
                                                     (Fusion){.scale = 1, .with_squares = true})
                                    .out_out;
    if (image_square > pow(accuracy(basis), 2))
        matrix_add(*z, creal(AT(overlap, 0, 0)) / image_square, PLAIN, d);
    return true;
}

#define RESTARTED(name, ...)                                                                       \
    {                                                                                              \
        name, FOR_ANY_OPERATOR, &restarted_engine, &(const Iterate) {                              \
            __VA_ARGS__                                                                            \
        }                                                                                          \
    }

const Method fom_method = RESTARTED("fom", NEEDS_KRYLOV, .coordinates = fom, .ends_as_fom = true);
const Method gmres_method = RESTARTED("gmres", NEEDS_KRYLOV, .coordinates = gmres);
const Method qfom_method = RESTARTED("qfom", NEEDS_SQUARE, .coordinates = qfom);
const Method qqgmres_method = RESTARTED("qqgmres", NEEDS_EXTENDED, .coordinates = qqgmres);
const Method interpolated_method =
    RESTARTED("qqgmres-interp", NEEDS_EXTENDED, .coordinates = interpolated, .spare_vectors = 2);
const Method qgmres_method = RESTARTED("qgmres", NEEDS_OUTSIDE, .coordinates = qgmres);

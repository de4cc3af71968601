#include "solvers/krylov_schur.h"

#include "base/ranks.h"
#include "linalg/eigensystem.h"
#include "linalg/vector_sets.h"

#include <cblas.h>
#include <float.h>
#include <string.h>

static int vector_count(KrylovSizes most) {
    return most.size + most.width + most.spare;
}

KrylovSchur *krylov_create(const Space *space, KrylovSizes most, Error *error) {
    KrylovSchur *k = owner_create(space->comm, sizeof *k, error);
    if (!k)
        return NULL;
    const size_t rows = (size_t)most.size + (size_t)most.width + 1;
    k->most = most;
    k->arena.capacity = rows * (6 * rows + 128) + eigensystem_room(most.size);
    k->arena.data = owned_field(k, k->arena.capacity * sizeof(Complex), error);
    k->v = owned_array(k, (size_t)vector_count(most), sizeof *k->v, error);
    k->storage = owned_vectors(k, space, DOUBLE, vector_count(most) + 1, error);
    return owner_finish(k, error);
}

void krylov_clear(KrylovSchur *k, Vector model, bool is_hermitian) {
    for (int j = 0; j < vector_count(k->most); j++)
        k->v[j] = vector_like(k->storage[j], model);
    k->is_hermitian = is_hermitian;
    k->probe = vector_like(k->storage[vector_count(k->most)], model);
    k->steps = k->pending = k->first_coupled = k->probed = 0;
    k->arena.used = 0;
    k->h = matrix_new(&k->arena, k->most.size + k->most.width, k->most.size);
    k->arena_after_h = k->arena.used;
}

static void swap(Vector *a, Vector *b) {
    const Vector kept = *a;
    *a = *b;
    *b = kept;
}

// One pass of block Gram-Schmidt. It makes the `count` vectors X after the first `known` ones
// orthogonal to those from `first` on, and then orthonormal, and drops any that are rounding noise.
// It returns the C for which the old X is [v_first ...] C, with the new X in its last rows. If much
// of a vector has cancelled, the rest is not accurately orthogonal, and `is_accurate` is cleared.
static Matrix orthonormalise_once(KrylovSchur *k, int first, int known, int count,
                                  bool *is_accurate) {
    const int old = known - first;
    Vector *x = k->v + known;
    const Matrix c = matrix_new(&k->arena, old + count, count);
    vectors_gram(matrix_rows(c, 0, old), k->v + first, x);
    vectors_add_product(x, -1, k->v + first, matrix_rows(c, 0, old));
    Complex *components = matrix_new(&k->arena, 2 * (count + 1), 1).data;
    int found = 0;
    for (int j = 0; j < count; j++) {
        swap(&x[found], &x[j]);
        const double rest = vector_orthogonalize(found, x, components);
        memcpy(&AT(c, old, j), components, (size_t)found * sizeof *components);
        const double removed = matrix_norm(matrix_column(c, j));
        if (rest <= 64 * DBL_EPSILON * removed)
            continue;
        *is_accurate &= !(rest < removed);
        AT(c, old + found, j) = rest;
        vector_scale(x[found], 1 / rest, x[found]);
        found++;
    }
    return matrix_rows(c, 0, old + found);
}

// Whether the vectors X after [V W] are orthogonal enough to it. Lanczos's recurrence takes over
// the errors of two blocks, so after a loss the next block is not to be trusted either.
static bool has_kept_orthogonal(KrylovSchur *k, int count) {
    const int known = k->steps + k->pending;
    const Matrix weights = matrix_new(&k->arena, known - k->probed, 1);
    for (int j = k->probed; j < known; j++)
        AT(weights, j - k->probed, 0) = cexp(I * (double)j * j);
    if (k->probed == 0)
        vector_zero(k->probe);
    vectors_add_product(&k->probe, 1, k->v + k->probed, weights);
    k->probed = known;
    const Matrix loss = matrix_new(&k->arena, count, 1);
    vectors_gram(loss, k->v + known, &k->probe);
    const bool had_lost = k->has_just_lost;
    k->has_just_lost = !had_lost && matrix_norm(loss) > k->allowed_loss;
    return !had_lost && !k->has_just_lost;
}

// Makes the vectors X after [V W] orthonormal to it, and returns how many are left. `sum` starts as
// zero, and becomes the coefficients of the old X in [V W X]. The first pass leaves out the vectors
// before `first`.
static int orthonormalise(KrylovSchur *k, int first, Matrix sum) {
    enum { MOST_PASSES = 5 };
    const int known = k->steps + k->pending;
    int count = sum.columns;
    for (int j = 0; j < count; j++)
        AT(sum, known + j, j) = 1;
    bool is_accurate = false;
    for (int pass = 0; pass < MOST_PASSES && !is_accurate && count > 0; pass++, first = 0) {
        const size_t mark = k->arena.used;
        const Matrix in_x = matrix_clone(&k->arena, matrix_rows(sum, known, count));
        is_accurate = true;
        const Matrix c = orthonormalise_once(k, first, known, count, &is_accurate);
        matrix_add(matrix_rows(sum, known, count), -1, PLAIN, in_x);
        matrix_add_product(matrix_rows(sum, first, c.rows), 1, PLAIN, c, in_x);
        count = first + c.rows - known;
        if (first > 0)
            is_accurate = k->is_hermitian && has_kept_orthogonal(k, count);
        k->arena.used = mark;
    }
    return (int)MINIMUM(count, k->v->space->dimension - known);
}

void krylov_take_starts(KrylovSchur *k, int count) {
    k->arena.used = k->arena_after_h;
    k->pending += orthonormalise(k, 0, matrix_new(&k->arena, k->h.rows, count));
}

// If B is Hermitian, V^H B W is F^H. So but for rounding errors, B W is orthogonal to the columns
// of V before `first_coupled`. For any other B, most of what cancels still lies in the later ones.
void krylov_take_images(KrylovSchur *k) {
    k->arena.used = k->arena_after_h;
    const int found =
        orthonormalise(k, k->first_coupled, matrix_part(k->h, 0, k->steps, k->h.rows, k->pending));
    k->first_coupled = k->steps;
    k->steps += k->pending;
    k->pending = found;
}

static bool diagonalise(KrylovSchur *k, Matrix h) {
    Eigensystem system;
    if (!isfinite(matrix_norm(h)) ||
        !eigensystem_find(&k->arena, matrix_clone(&k->arena, h), true, &system))
        return false;
    matrix_add(k->z, 1, PLAIN, eigensystem_vectors(&k->arena, &system, 0, h.rows));
    for (int j = 0; j < h.rows; j++)
        AT(k->t, j, j) = system.values[j];
    return true;
}

bool krylov_decompose(KrylovSchur *k, Ranking ranking, int leading) {
    const int n = k->steps;
    const Matrix h = matrix_corner(k->h, n, n);
    Comm comm = k->v->space->comm;
    k->arena.used = k->arena_after_h;
    k->t = k->is_hermitian ? matrix_new(&k->arena, n, n) : matrix_clone(&k->arena, h);
    k->z = matrix_new(&k->arena, n, n);
    if (!all_agree(comm, k->is_hermitian ? diagonalise(k, h) : matrix_schur(&k->arena, k->t, k->z)))
        return false;
    schur_form_sort(k->t, k->z, k->is_hermitian, ranking, leading);
    k->residuals = matrix_product(&k->arena, PLAIN, matrix_part(k->h, n, 0, k->pending, n), k->z);
    matrix_share(comm, k->t);
    matrix_share(comm, k->z);
    matrix_share(comm, k->residuals);
    return true;
}

int krylov_converged(const KrylovSchur *k, double tolerance) {
    int count = 0;
    while (count < k->steps && matrix_norm(matrix_column(k->residuals, count)) <=
                                   tolerance * cabs(krylov_value(k, count)))
        count++;
    return count;
}

// V becomes [V W] times the weights.
static void keep(KrylovSchur *k, Matrix weights) {
    const int kept = weights.columns;
    Vector *spare = k->v + k->most.size + k->most.width;
    vectors_set_product(spare, k->v, weights);
    for (int j = 0; j < kept + k->pending; j++)
        swap(&k->v[j], j < kept ? &spare[j] : &k->v[k->steps + j - kept]);
    memset(k->h.data, 0, (size_t)k->h.stride * (size_t)k->h.columns * sizeof(Complex));
    matrix_add(matrix_corner(k->h, kept, kept), 1, PLAIN, k->t);
    matrix_add(matrix_part(k->h, kept, 0, k->pending, kept), 1, PLAIN, k->residuals);
    k->steps = kept;
    k->first_coupled = k->probed = 0;
}

void krylov_restart(KrylovSchur *k, int kept) {
    keep(k, matrix_corner(k->z, k->steps, kept));
}

// B (V Z) T^-1 = V Z + W (F Z) T^-1
void krylov_lock(KrylovSchur *k, int kept) {
    const Matrix weights = matrix_new(&k->arena, k->steps + k->pending, kept);
    const Matrix of_w = matrix_rows(weights, k->steps, k->pending);
    matrix_add(matrix_rows(weights, 0, k->steps), 1, PLAIN, k->z);
    matrix_add(of_w, 1, PLAIN, k->residuals);
    cblas_ztrsm(CblasColMajor, CblasRight, CblasUpper, CblasNoTrans, CblasNonUnit, of_w.rows, kept,
                &(Complex){1}, k->t.data, k->t.stride, of_w.data, of_w.stride);
    matrix_share(k->v->space->comm, weights);
    k->pending = 0;
    keep(k, weights);
}

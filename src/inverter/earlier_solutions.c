// The Schur complement at any mass is S = d - W / d, with one W. For a basis V of the solutions,
// the normal equations of min |b - S V y| therefore need only the inner products among V and W V,
// which do not change with the mass.
//
// A solve adds to the basis what it has added to its guess. S times that is the guess's residual,
// which is orthogonal to S V. So the basis is well conditioned without any Gram-Schmidt, and a
// guess takes one pass over V and W V for the inner products and one over V for the sum.
#include "inverter/earlier_solutions.h"

#include "base/memory.h"
#include "base/ranks.h"

#include <math.h>
#include <string.h>

// When there are too many solutions, the basis shrinks to the span of this many of the latest.
enum { KEPT_SOLUTIONS = 2 * MOST_SOLUTIONS / 3, CAPACITY = MOST_SOLUTIONS + 1 };

struct EarlierSolutions {
    const Schur *schur;
    Vector *vectors; // column j of V at 2 j, and of W V at 2 j + 1
    int count;
    Matrix coordinates; // of each solution, in V
    Matrix products;    // among the vectors of the first `with_products` columns
    int with_products;
    bool has_guess; // in the next column of V, and its coordinates in the next of theirs
    Arena arena;
    Complex numbers[24 * CAPACITY * CAPACITY];
};

static Vector *column_of_v(const EarlierSolutions *earlier, int j) {
    return earlier->vectors + 2 * (size_t)j;
}

static void list_v(const EarlierSolutions *earlier, Vector v[CAPACITY]) {
    for (int j = 0; j < CAPACITY; j++)
        v[j] = *column_of_v(earlier, j);
}

EarlierSolutions *earlier_create(const Schur *schur, Error *error) {
    EarlierSolutions *earlier = owner_create(schur->space->comm, sizeof *earlier, error);
    if (!earlier)
        return NULL;
    earlier->schur = schur;
    earlier->vectors =
        owner_keep(earlier, vectors_create_unset(schur->space, DOUBLE, 2 * CAPACITY, error), error);
    earlier->arena = (Arena){earlier->numbers, COUNT_OF(earlier->numbers), 0};
    earlier->coordinates = matrix_new(&earlier->arena, CAPACITY, CAPACITY);
    earlier->products = matrix_new(&earlier->arena, 2 * CAPACITY, 2 * CAPACITY);
    return owner_finish(earlier, error);
}

void earlier_forget(EarlierSolutions *earlier) {
    earlier->count = earlier->with_products = 0;
    earlier->has_guess = false;
}

// Gram-Schmidt, twice. The columns of q become orthonormal, and r starts as zero.
static void factorize(Arena *arena, Matrix q, Matrix r) {
    for (int j = 0; j < q.columns; j++) {
        const Matrix column = matrix_column(q, j);
        for (int pass = 0; j > 0 && pass < 2; pass++) {
            const Matrix before = matrix_corner(q, q.rows, j);
            const Matrix components = matrix_product(arena, ADJOINT, before, column);
            matrix_add_product(column, -1, PLAIN, before, components);
            matrix_add(matrix_part(r, 0, j, j, 1), 1, PLAIN, components);
        }
        const double norm = matrix_norm(column);
        AT(r, j, j) = norm;
        for (int i = 0; norm > 0 && i < q.rows; i++)
            AT(q, i, j) /= norm;
    }
}

// The latest solutions are V q r, so V q is the new basis. It is formed in the place of W V.
static void keep_latest(EarlierSolutions *earlier) {
    Arena *arena = &earlier->arena;
    const size_t mark = arena->used;
    const Matrix all = earlier->coordinates;
    const Matrix q = matrix_clone(
        arena, matrix_part(all, 0, CAPACITY - KEPT_SOLUTIONS, CAPACITY, KEPT_SOLUTIONS));
    memset(all.data, 0, sizeof(Complex) * CAPACITY * CAPACITY);
    factorize(arena, q, all);
    Vector v[CAPACITY];
    list_v(earlier, v);
    Combination columns[KEPT_SOLUTIONS];
    for (int j = 0; j < KEPT_SOLUTIONS; j++)
        columns[j] = (Combination){column_of_v(earlier, j)[1], CAPACITY, &AT(q, 0, j), v};
    vector_combine_fused(KEPT_SOLUTIONS, columns);
    for (int j = 0; j < KEPT_SOLUTIONS; j++) {
        column_of_v(earlier, j)[0] = columns[j].out;
        column_of_v(earlier, j)[1] = v[j];
    }
    earlier->count = KEPT_SOLUTIONS;
    earlier->with_products = 0;
    arena->used = mark;
}

void earlier_add(EarlierSolutions *earlier, Vector x) {
    const int k = earlier->count;
    const Vector v = *column_of_v(earlier, k);
    Complex *coordinates = &AT(earlier->coordinates, 0, k);
    const int guessed = earlier->has_guess ? k : 0;
    vector_combine(v, earlier->has_guess ? 2 : 1, (Complex[]){1, -1}, (Vector[]){x, v});
    earlier->has_guess = false;
    const double norm = vector_norm(v);
    if (!(norm > 0 && isfinite(norm)))
        return;
    vector_scale(v, 1 / norm, v);
    for (int j = guessed; j < CAPACITY; j++)
        coordinates[j] = j == k ? norm : 0;
    if (++earlier->count == CAPACITY)
        keep_latest(earlier);
}

// Brings W V and the products up to date. Returns the vectors' products with b.
static Matrix extend_products(EarlierSolutions *earlier, Vector b) {
    const int n = 2 * earlier->count;
    const int known = 2 * earlier->with_products;
    const Vector *vectors = earlier->vectors;
    for (int j = known; j < n; j += 2)
        earlier->schur->even_odd->apply_massless(earlier->schur, vectors[j + 1], vectors[j]);
    Vector right[2 * CAPACITY + 1];
    memcpy(right, vectors + known, (size_t)(n - known) * sizeof *right);
    right[n - known] = b;
    const Matrix dots = matrix_new(&earlier->arena, n, n - known + 1);
    vector_local_gram(dots, vectors, right, known);
    space_sum(b.space, dots.data, (size_t)n * (size_t)dots.columns);
    for (int j = known; j < n; j++)
        for (int i = 0; i <= j; i++)
            AT(earlier->products, i, j) = AT(dots, i, j - known);
    matrix_mirror_upper(matrix_corner(earlier->products, n, n));
    earlier->with_products = earlier->count;
    return matrix_column(dots, n - known);
}

int earlier_guess(EarlierSolutions *earlier, Vector x, Vector b) {
    const int k = earlier->count;
    if (k == 0)
        return 0;
    const double d = dirac_centre(earlier->schur->dirac);
    Arena *arena = &earlier->arena;
    const size_t mark = arena->used;
    const Matrix with_b = extend_products(earlier, b);
    const Matrix g = earlier->products;
    const Matrix normal = matrix_new(arena, k, k);
    const Matrix right = matrix_new(arena, k, 1);
    for (int i = 0; i < k; i++) {
        AT(right, i, 0) = d * AT(with_b, 2 * i, 0) - AT(with_b, 2 * i + 1, 0) / d;
        for (int j = 0; j < k; j++)
            AT(normal, i, j) = d * d * AT(g, 2 * i, 2 * j) - AT(g, 2 * i, 2 * j + 1) -
                               AT(g, 2 * i + 1, 2 * j) + AT(g, 2 * i + 1, 2 * j + 1) / (d * d);
    }
    Matrix weights;
    earlier->has_guess =
        all_agree(b.space->comm, matrix_solve(arena, normal, right, DBL_EPSILON, &weights));
    if (earlier->has_guess) {
        matrix_share(b.space->comm, weights);
        memcpy(&AT(earlier->coordinates, 0, k), weights.data, (size_t)k * sizeof(Complex));
        Vector v[CAPACITY];
        list_v(earlier, v);
        vector_combine_fused(
            2, (Combination[]){{x, k, weights.data, v}, {v[k], 1, &(Complex){1}, &x}});
    } else {
        earlier_forget(earlier);
    }
    arena->used = mark;
    return earlier->has_guess ? k : 0;
}

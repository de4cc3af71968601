// The Schur complement at any mass is S = d - W / d, with one W. For an orthonormal basis V of the
// solutions, the normal equations of min |b - S V y| therefore need only V^H (W V) and
// (W V)^H (W V), which do not change with the mass. Below, `v` is V and `w` is W V.
#include "inverter/earlier_solutions.h"

#include "base/memory.h"
#include "base/ranks.h"

#include <math.h>

// When the basis is full, it shrinks to the span of this many of the latest solutions.
enum { KEPT_SOLUTIONS = MOST_SOLUTIONS / 2 };
enum { SQUARE = MOST_SOLUTIONS * MOST_SOLUTIONS };

struct EarlierSolutions {
    const Schur *schur;
    Vector *v, *w;
    int count;
    Matrix r; // the solutions' coordinates in V
    Matrix v_w, w_w;
    Arena arena;
    Complex numbers[8 * SQUARE];
};

EarlierSolutions *earlier_create(const Schur *schur, Error *error) {
    const Space *space = schur->space;
    EarlierSolutions *earlier = allocate_together(space->comm, 1, sizeof *earlier, error);
    Vector *vectors = earlier ? vectors_create(space, DOUBLE, 2 * MOST_SOLUTIONS, error) : NULL;
    if (!vectors) {
        free(earlier);
        return NULL;
    }
    earlier->schur = schur;
    earlier->v = vectors;
    earlier->w = vectors + MOST_SOLUTIONS;
    earlier->arena = (Arena){earlier->numbers, COUNT_OF(earlier->numbers), 0};
    earlier->r = matrix_new(&earlier->arena, MOST_SOLUTIONS, MOST_SOLUTIONS);
    earlier->v_w = matrix_new(&earlier->arena, MOST_SOLUTIONS, MOST_SOLUTIONS);
    earlier->w_w = matrix_new(&earlier->arena, MOST_SOLUTIONS, MOST_SOLUTIONS);
    return earlier;
}

void earlier_destroy(EarlierSolutions *earlier) {
    if (earlier)
        free(earlier->v);
    free(earlier);
}

void earlier_forget(EarlierSolutions *earlier) {
    earlier->count = 0;
}

static void extend_products(EarlierSolutions *earlier, int k) {
    const Vector *v = earlier->v;
    const Vector *w = earlier->w;
    const size_t mark = earlier->arena.used;
    const Matrix with_v = matrix_new(&earlier->arena, k + 1, 1);
    const Matrix with_w = matrix_new(&earlier->arena, k + 1, 2);
    vector_local_gram(with_v, v, &w[k], GRAM_WHOLE);
    vector_local_gram(with_w, w, (Vector[]){v[k], w[k]}, GRAM_WHOLE);
    space_sum(v->space, with_v.data, earlier->arena.used - mark);
    for (int j = 0; j <= k; j++) {
        AT(earlier->v_w, j, k) = AT(with_v, j, 0);
        AT(earlier->v_w, k, j) = conj(AT(with_w, j, 0));
        AT(earlier->w_w, k, j) = conj(AT(with_w, j, 1));
        AT(earlier->w_w, j, k) = AT(with_w, j, 1);
    }
    earlier->arena.used = mark;
}

static void append(EarlierSolutions *earlier, Vector x) {
    const int k = earlier->count;
    const Vector v = earlier->v[k];
    Complex components[2 * MOST_SOLUTIONS];
    vector_scale(v, 1, x);
    const double norm = vector_orthogonalize(k, earlier->v, components);
    if (!(norm > 0 && isfinite(norm)))
        return;
    vector_scale(v, 1 / norm, v);
    for (int j = 0; j < MOST_SOLUTIONS; j++)
        AT(earlier->r, j, k) = j < k ? components[j] : j == k ? norm : 0;
    earlier->schur->even_odd->apply_massless(earlier->schur, earlier->w[k], v);
    extend_products(earlier, k);
    earlier->count++;
}

// Forms the latest solutions in the far end of `w`, which the new, shorter basis does not reach.
static void keep_latest(EarlierSolutions *earlier) {
    const Vector *latest = earlier->w + MOST_SOLUTIONS - KEPT_SOLUTIONS;
    Combination solutions[KEPT_SOLUTIONS];
    for (int j = 0; j < KEPT_SOLUTIONS; j++)
        solutions[j] =
            (Combination){latest[j], MOST_SOLUTIONS,
                          &AT(earlier->r, 0, MOST_SOLUTIONS - KEPT_SOLUTIONS + j), earlier->v};
    vector_combine_fused(KEPT_SOLUTIONS, solutions);
    earlier->count = 0;
    for (int j = 0; j < KEPT_SOLUTIONS; j++)
        append(earlier, latest[j]);
}

void earlier_add(EarlierSolutions *earlier, Vector x) {
    if (earlier->count == MOST_SOLUTIONS)
        keep_latest(earlier);
    append(earlier, x);
}

int earlier_guess(EarlierSolutions *earlier, Vector x, Vector b) {
    const int k = earlier->count;
    if (k == 0)
        return 0;
    const double d = dirac_centre(earlier->schur->dirac);
    Arena *arena = &earlier->arena;
    const size_t mark = arena->used;
    const Matrix dots = matrix_new(arena, k, 2);
    vector_local_gram(matrix_column(dots, 0), earlier->v, &b, GRAM_WHOLE);
    vector_local_gram(matrix_column(dots, 1), earlier->w, &b, GRAM_WHOLE);
    space_sum(b.space, dots.data, 2 * (size_t)k);
    const Matrix normal = matrix_new(arena, k, k);
    const Matrix right = matrix_new(arena, k, 1);
    for (int j = 0; j < k; j++) {
        AT(normal, j, j) = d * d;
        AT(right, j, 0) = d * AT(dots, j, 0) - AT(dots, j, 1) / d;
    }
    matrix_add(normal, -1, PLAIN, earlier->v_w);
    matrix_add(normal, -1, ADJOINT, earlier->v_w);
    matrix_add(normal, 1 / (d * d), PLAIN, earlier->w_w);
    Matrix weights;
    const bool exists =
        all_agree(b.space->comm, matrix_solve(arena, normal, right, DBL_EPSILON, &weights));
    if (exists) {
        matrix_share(b.space->comm, weights);
        vector_combine(x, k, weights.data, earlier->v);
    }
    arena->used = mark;
    return exists ? k : 0;
}

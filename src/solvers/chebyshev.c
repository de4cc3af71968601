#include "solvers/chebyshev.h"

#include "linalg/chebyshev_basis.h"
#include "solvers/gram_model.h"

#include <math.h>

enum { LONGEST_PAUSE = 1 << 20 }; // in cycles

struct Chebyshev {
    Basis *basis;
    const Iterate *iterate;
    const ChebyshevSupport *support;
    Wavefront *wavefront;  // without one, U is stored in the basis's vectors
    int pause, next_pause; // the cycles that are left to Lanczos after a failure
};

// The extended model has the products of u_k with A's blocks, which one more step reveals.
static int extra_steps(const Basis *basis) {
    return basis->needs == NEEDS_EXTENDED;
}

int chebyshev_most_steps(const Basis *basis, const Iterate *iterate) {
    const int steps = basis->capacity + extra_steps(basis);
    const bool suits = basis->a->chebyshev && basis->process == &lanczos_process &&
                       basis->precision == SINGLE && basis->needs != NEEDS_OUTSIDE &&
                       iterate->spare_vectors == 0 && steps <= MAX_CHEBYSHEV_STEPS;
    return suits ? steps : 0;
}

Chebyshev *chebyshev_create(Basis *basis, const Iterate *iterate, Error *error) {
    Chebyshev *chebyshev = owner_create(basis->a->space->comm, sizeof *chebyshev, error);
    if (!chebyshev)
        return NULL;
    const ChebyshevSupport *support = basis->a->chebyshev;
    *chebyshev = (Chebyshev){basis, iterate, support, .next_pause = 0};
    if (support->create)
        chebyshev->wavefront = owner_adopt(
            chebyshev, support->create(basis->a, chebyshev_most_steps(basis, iterate), error),
            error);
    return owner_finish(chebyshev, error);
}

// Does a wavefront's work with whole vectors.
static void add_products_of_stored(Basis *basis, const ChebyshevBasis *u, ChebyshevProducts p) {
    const Vector *v = basis->vectors;
    basis_store_residual(basis, u->r, u->r_norm);
    for (int j = 0; j < u->steps; j++) {
        const Fusion step = {2 / u->radius, -1, j > 0 ? &v[j - 1] : NULL, .with_squares = true};
        const Products share = operator_apply_fused_local(basis->a, v[j + 1], v[j], &step);
        AT(p.g, j, j + 1) = creal(share.in_out);
        AT(p.g, j + 1, j + 1) = share.out_out;
    }
    if (basis->needs == NEEDS_KRYLOV)
        return;
    const Vector *u1 = basis_views(basis, 0, v, u->steps + 1, 0);
    vector_local_gram(matrix_rows(p.g1, 0, u->steps), u1, u1, GRAM_UPPER_TRIANGLE);
    gram_model_local_m11(basis, matrix_corner(p.m11, u->steps, u->steps));
}

static void complete_g(Matrix g) {
    AT(g, 0, 0) = 1;
    for (int j = 2; j < g.columns; j++)
        for (int i = 0; i <= j - 2; i++)
            AT(g, i, j) = AT(g, i + 1, j - 1) + (i > 0 ? AT(g, i - 1, j - 1) : 0) - AT(g, i, j - 2);
}

static ChebyshevProducts take_products(const Chebyshev *chebyshev, const ChebyshevBasis *u) {
    Basis *basis = chebyshev->basis;
    const bool with_blocks = basis->needs != NEEDS_KRYLOV;
    const size_t count = chebyshev_product_count(u->steps);
    Complex *sums = matrix_new(&basis->arena, (int)count, 1).data;
    const ChebyshevProducts p = chebyshev_products_at(sums, u->steps);
    if (chebyshev->wavefront) {
        chebyshev->support->add_products(chebyshev->wavefront, u, with_blocks, sums);
        basis->a->blocks_applied += (int64_t)(4 + with_blocks) * u->steps;
    } else {
        add_products_of_stored(basis, u, p);
    }
    space_sum(basis->a->space, sums, count);
    complete_g(p.g);
    matrix_mirror_upper(p.g);
    matrix_mirror_upper(p.g1);
    matrix_mirror_upper(p.m11);
    return p;
}

static double largest_square(Matrix g) {
    double largest = 0;
    for (int j = 0; j < g.columns; j++)
        largest = fmax(largest, creal(AT(g, j, j)));
    return largest;
}

// Sets H = R T R^-1 column by column, and the number of steps at which Lanczos would have ended.
static void find_lanczos_steps(Basis *basis, const Iterate *iterate, Cycle *cycle, Matrix r,
                               double radius) {
    const int most = r.columns - 1;
    basis->h = matrix_new(&basis->arena, most + 1, most);
    ResidualEstimate estimate = estimate_start(&basis->arena, most);
    for (int k = 0; k < most; k++) {
        const double before = k > 0 ? creal(AT(r, k - 1, k)) / creal(AT(r, k - 1, k - 1)) : 0;
        if (k > 0)
            AT(basis->h, k - 1, k) = AT(basis->h, k, k - 1);
        AT(basis->h, k, k) = radius / 2 * (creal(AT(r, k, k + 1)) / creal(AT(r, k, k)) - before);
        AT(basis->h, k + 1, k) = radius / 2 * creal(AT(r, k + 1, k + 1)) / creal(AT(r, k, k));
        basis->steps = k + 1;
        if (has_enough_steps(basis, iterate, &estimate, cycle))
            break;
    }
}

// The block model for the basis's steps, which may be fewer than those of the products.
static bool build_model(Basis *basis, ChebyshevProducts p, double radius, BlockModel *model) {
    Arena *arena = &basis->arena;
    const int k = basis->steps;
    const Matrix t = matrix_new(arena, k + 1, k);
    for (int j = 0; j < k; j++) {
        AT(t, j + 1, j) = radius / 2;
        if (j > 0)
            AT(t, j - 1, j) = radius / 2;
    }
    InnerProducts blocks = {.g = {matrix_corner(p.g1, k + 1, k + 1),
                                  matrix_clone(arena, matrix_corner(p.g, k + 1, k + 1))},
                            .m[0][0] = matrix_corner(p.m11, k + 1, k + 1),
                            .last_row = matrix_new(arena, k, 1),
                            .largest_square = largest_square(p.g)};
    matrix_add(blocks.g[1], -1, PLAIN, p.g1);
    // This is column k of M_12 = G_1 T - M_11.
    for (int i = 0; i < k && extra_steps(basis); i++)
        AT(blocks.last_row, i, 0) =
            radius / 2 * (AT(p.g1, i, k - 1) + AT(p.g1, i, k + 1)) - AT(p.m11, i, k);
    // Here a column that seems to add nothing may only have drowned in the others.
    const int full = k + extra_steps(basis);
    return gram_model_from_products(basis, &blocks, t, model) && model->rows[0] == full &&
           model->rows[1] == full;
}

// y[i] holds the coordinates in U of the correction's block i.
static void correct(const Chebyshev *chebyshev, ChebyshevBasis u, const Cycle *cycle,
                    const Matrix y[2]) {
    Basis *basis = chebyshev->basis;
    if (!chebyshev->wavefront) {
        for (int i = 0; i < 2; i++)
            basis_add_block(basis, i, (Update){cycle->next_x, cycle->x, cycle->r_norm}, y[i]);
        return;
    }
    u.steps = basis->steps - 1;
    const ChebyshevCorrection correction = {cycle->next_x, cycle->x, {y[0].data, y[1].data}};
    chebyshev->support->correct(chebyshev->wavefront, &u, &correction);
    basis->a->blocks_applied += (int64_t)4 * u.steps;
}

static bool try_cycle(const Chebyshev *chebyshev, Cycle *cycle) {
    Basis *basis = chebyshev->basis;
    Arena *arena = &basis->arena;
    arena->used = 0;
    const int most = MINIMUM(basis->capacity, cycle->max_steps);
    const ChebyshevBasis u = {cycle->r, cycle->r_norm, chebyshev->support->radius(basis->a),
                              most + extra_steps(basis)};
    const ChebyshevProducts p = take_products(chebyshev, &u);
    const Whitening krylov = gram_whiten(basis, matrix_corner(p.g, most + 1, most + 1), NULL);
    if (krylov.r.rows <= most || !gram_is_well_conditioned(basis, krylov.c, largest_square(p.g)))
        return false;
    find_lanczos_steps(basis, chebyshev->iterate, cycle, krylov.r, u.radius);

    BlockModel model = {0};
    Matrix z;
    if ((basis->needs != NEEDS_KRYLOV && !build_model(basis, p, u.radius, &model)) ||
        !solve_small_problem(basis, chebyshev->iterate, &model, NULL, &z))
        return false;
    Matrix y[2];
    for (int i = 0; i < 2; i++)
        y[i] = basis->needs == NEEDS_KRYLOV
                   ? matrix_product(arena, PLAIN, matrix_corner(krylov.c, z.rows, z.rows), z)
                   : gram_model_coordinates(basis, &model, z, i);
    correct(chebyshev, u, cycle, y);
    cycle->steps = basis->steps;
    cycle->interrupted = false;
    return true;
}

bool chebyshev_cycle(Chebyshev *chebyshev, Cycle *cycle) {
    if (!cycle->continues)
        chebyshev->pause = chebyshev->next_pause = 0;
    if (cycle->r.precision != DOUBLE || cycle->max_steps < 1)
        return false;
    if (chebyshev->pause > 0) {
        chebyshev->pause--;
        return false;
    }
    if (try_cycle(chebyshev, cycle)) {
        chebyshev->next_pause /= 2;
        return true;
    }
    // The pauses grow while the failures go on, so that few cycles are run twice.
    chebyshev->pause = chebyshev->next_pause;
    chebyshev->next_pause = MINIMUM(2 * chebyshev->next_pause + 1, LONGEST_PAUSE);
    return false;
}

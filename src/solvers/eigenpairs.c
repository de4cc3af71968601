#include "solvers/eigenpairs.h"

#include "base/ranks.h"
#include "linalg/eigensystem.h"
#include "linalg/vector_sets.h"

#include <string.h>

typedef struct {
    const RitzProblem *problem;
    int count;
    Vector *basis, *images; // V and A V. The eigenvectors then take the place of the images.
    Vector *second_blocks;
    Arena arena;
} Ritz;

static Matrix gram(Arena *arena, const Vector *left, const Vector *right, int count) {
    const Matrix product = matrix_new(arena, count, count);
    vectors_gram(product, left, right);
    return product;
}

// A^H A cannot tell an eigenvalue of A from its partner of the same modulus, which is its negative
// or its conjugate. If V holds a mixture of their eigenvectors, then V and A V together hold both.
static void add_partners(Ritz *r) {
    Complex *components = matrix_new(&r->arena, 2 * (2 * r->count + 1), 1).data;
    for (int j = 0; j < r->problem->count; j++) {
        const Vector next = r->basis[r->count];
        vector_scale(next, 1, r->images[j]);
        const double norm = vector_orthogonalize(r->count, r->basis, components);
        if (norm > r->problem->accuracy) {
            vector_scale(next, 1 / norm, next);
            operator_apply(r->problem->a, r->images[r->count++], next);
        }
    }
}

static double nearness(const void *context, Complex value) {
    (void)context;
    return -eigenvalue_distance(value);
}

// How many eigenvalues from this place on are equal.
static int multiplicity(const Ritz *r, Matrix t, int first) {
    int count = 1;
    while (first + count < t.rows &&
           cabs(AT(t, first + count, first + count) - AT(t, first, first)) <= r->problem->accuracy)
        count++;
    return count;
}

// The leading Schur vectors are eigenvectors if their eigenvalues are equal. So each eigenvalue is
// moved to the front in turn, with its copies. That leaves the later ones where they are.
static Matrix eigenvectors(Ritz *r, Matrix t, Matrix z, const int *copies) {
    const Matrix vectors = matrix_new(&r->arena, t.rows, t.rows);
    for (int first = 0; first < t.rows; first += copies[first]) {
        for (int j = 0; j < copies[first]; j++)
            schur_form_move(t, z, first + j, j);
        matrix_add(matrix_part(vectors, 0, first, t.rows, copies[first]), 1, PLAIN, z);
    }
    return vectors;
}

// Rotates the eigenvectors x of one eigenvalue so that Sigma_3 is diagonal, and falls. For
// orthonormal vectors it is 1 - 2 G, with the inner products G of their second blocks.
static void separate_chiralities(Ritz *r, Vector *x, int count) {
    const size_t mark = r->arena.used;
    Vector *work = r->basis;
    for (int j = 0; j < count; j++) {
        vector_scale(work[j], 1, x[j]);
        r->second_blocks[j] = vector_block(x[j], 1);
    }
    const Matrix g = gram(&r->arena, r->second_blocks, x, count);
    Eigensystem system;
    if (all_agree(x->space->comm, eigensystem_find(&r->arena, g, true, &system))) {
        const Matrix rotation = eigensystem_vectors(&r->arena, &system, 0, count);
        matrix_share(x->space->comm, rotation);
        vectors_set_product(x, work, rotation);
    }
    r->arena.used = mark;
}

static Eigenpair rayleigh_pair(Operator *a, Vector x, Vector work) {
    const Products p = operator_apply_fused(a, work, x, (Fusion){.scale = 1, .with_squares = true});
    const Complex value = (a->hermitian ? creal(p.in_out) : p.in_out) / p.in_in;
    vector_add(work, -value, x);
    const double chirality = 1 - 2 * pow(vector_norm(vector_block(x, 1)), 2) / p.in_in;
    return (Eigenpair){value, x, chirality, vector_norm(work)};
}

// Some partners are made of noise. Their values can be anywhere, but their residuals are large.
static double distance_bound(const Eigenpair *pair) {
    return eigenvalue_distance(pair->value) + pair->residual;
}

// Drops the worst pairs, and keeps the order of the rest.
static void keep_best(const Ritz *r, Eigenpair *pairs, int wanted) {
    for (int count = r->count; count > wanted; count--) {
        int worst = count - 1;
        for (int j = count - 2; j >= 0; j--)
            if (distance_bound(&pairs[j]) > distance_bound(&pairs[worst]) + r->problem->accuracy)
                worst = j;
        memmove(pairs + worst, pairs + worst + 1, (size_t)(count - 1 - worst) * sizeof *pairs);
    }
}

// `pairs` and `copies` have room for twice as many as the problem has vectors.
static bool extract(Ritz *r, Eigenpair *pairs, int *copies) {
    const RitzProblem *problem = r->problem;
    Comm comm = problem->a->space->comm;
    for (int j = 0; j < r->count; j++)
        operator_apply(problem->a, r->images[j], r->basis[j]);
    if (problem->is_of_square)
        add_partners(r);
    const Matrix t = gram(&r->arena, r->basis, r->images, r->count);
    const Matrix z = matrix_new(&r->arena, r->count, r->count);
    if (!all_agree(comm, matrix_schur(&r->arena, t, z)))
        return false;
    schur_form_sort(t, z, false, (Ranking){.score = nearness}, r->count);
    matrix_share(comm, t);
    for (int j = 0; j < r->count; j++)
        copies[j] = multiplicity(r, t, j);
    const Matrix weights = problem->is_normal ? z : eigenvectors(r, t, z, copies);
    matrix_share(comm, weights);
    vectors_set_product(r->images, r->basis, weights);
    for (int j = 0; j < r->count; j += copies[j])
        if (copies[j] > 1)
            separate_chiralities(r, r->images + j, copies[j]);
    bool is_finite = true;
    for (int j = 0; j < r->count; j++) {
        pairs[j] = rayleigh_pair(problem->a, r->images[j], *r->basis);
        is_finite &= isfinite(pairs[j].residual);
    }
    return is_finite;
}

bool eigenpairs_extract(const RitzProblem *problem, int wanted, Eigenpair *pairs, Error *error) {
    const size_t most = 2 * (size_t)problem->count;
    Ritz *r = owner_create(problem->a->space->comm, sizeof *r, error);
    if (!r)
        return false;
    *r = (Ritz){problem, problem->count, problem->v, problem->v + most,
                .arena.capacity = (most + 1) * (5 * most + 64) + eigensystem_room((int)most)};
    r->arena.data = owned_field(r, r->arena.capacity * sizeof(Complex), error);
    r->second_blocks = owned_array(r, most, sizeof *r->second_blocks, error);
    Eigenpair *all = owned_array(r, most, sizeof *all, error);
    int *copies = owned_array(r, most, sizeof *copies, error);
    const bool is_done = copies && extract(r, all, copies);
    if (is_done) {
        keep_best(r, all, wanted);
        memcpy(pairs, all, (size_t)wanted * sizeof *pairs);
    }
    owner_destroy(r);
    return is_done;
}
